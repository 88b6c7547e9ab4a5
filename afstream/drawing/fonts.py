"""Users' text in Matplotlib's own font, which lacks some scripts."""

from matplotlib import font_manager

from afstream.wording import printable

FONT = "DejaVu Sans"


def drawable(text: str) -> str:
    """Return text in which signs that the font lacks, plain or bold, are spelled as escapes."""
    text = printable(text)
    if text.isascii():
        return text
    faces = [font_manager.FontProperties(family=FONT, weight=each) for each in ("normal", "bold")]
    fonts = [font_manager.get_font(font_manager.findfont(face)) for face in faces]
    return "".join(
        sign if all(font.get_char_index(ord(sign)) for font in fonts) else ascii(sign)[1:-1]
        for sign in text
    )
