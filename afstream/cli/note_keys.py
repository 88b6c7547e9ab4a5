"""Keys during `afstream live`: A acknowledges; E notes the moment, and words may follow."""

import os
import select
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from afstream.errors import AfstreamError
from afstream.live.session import LiveSession
from afstream.results.journal import Note

HINT = "A acknowledges an alert, E notes an event."


class NoteKeys:
    def __init__(
        self,
        session: LiveSession,
        tell: Callable[[float, str], None],
        acknowledge: Callable[[], None] = lambda: None,
    ) -> None:
        self._session, self._tell, self._acknowledge = session, tell, acknowledge
        self._note: Note | None = None
        self._words = ""

    @property
    def prompt(self) -> str:
        """What stands before the status while a note can be named."""
        return f"Note: {self._words[-40:]}_ (Enter)  " if self._note else ""

    def press(self, keys: str) -> None:
        for key in keys:
            try:
                self._press(key)
            except AfstreamError as error:
                self._tell(self._session.analysed_s, f"The note was not saved. {error}")

    def _press(self, key: str) -> None:
        if self._note is None:
            if key in "aA":
                self._acknowledge()
            elif key in "eE":
                self._note, self._words = self._session.note(), ""
                self._tell(self._note.time_s, "Noted. Type what happened, or only Enter.")
        elif key in "\r\n":
            note, self._note = self._note, None
            if words := self._words.strip():
                self._session.notebook.add(Note(note.time_s, words), instead_of=note)
                self._tell(note.time_s, f"Note: {words}")
        elif key in "\b\x7f":
            self._words = self._words[:-1]
        elif key.isprintable():
            self._words += key


@contextmanager
def keyboard() -> Iterator[Callable[[], str] | None]:
    """Yield a function that returns the keys pressed since, or None without a terminal."""
    if not (sys.stdin and sys.stdin.isatty()):
        yield None
    elif sys.platform == "win32":
        import msvcrt

        yield lambda: "".join(msvcrt.getwch() for _ in iter(msvcrt.kbhit, 0))
    elif not _is_in_front():
        yield None
    else:
        import termios
        import tty

        before = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin)
        try:
            yield _pressed
        finally:
            with suppress(termios.error):
                if _is_in_front():
                    termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, before)


def _pressed() -> str:
    with suppress(OSError):
        if _is_in_front() and select.select([sys.stdin], [], [], 0)[0]:
            return os.read(sys.stdin.fileno(), 1024).decode(errors="ignore")
    return ""


def _is_in_front() -> bool:
    """A job in the background that touches its terminal is stopped, recording and all."""
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:
        return False
