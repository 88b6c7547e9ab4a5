"""What an export's dialect tells the plain table reader."""

from collections.abc import Callable
from dataclasses import dataclass

from afstream.recordings.text.heading import Heading, read_heading
from afstream.recordings.text.table import Table


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """The defaults are those of a plain table."""

    name: str = "text"
    describe: Callable[[Table], Heading] = read_heading
    rewrite: Callable[[bytes], bytes] = lambda block: block
    """Turns any block of whole lines into lines of a plain table."""
    own_lines: int = 0
    """Lines at the top that the dialect has read, and that the table reader passes over."""
    has_decimal_commas: bool = False
    """Whether "-180,596" alone on a line is one number."""
    long_rows: int = 0
    """How many of the first rows hold so many samples that each may be a recording of its own."""

    def plain(self, block: bytes, *, is_first: bool) -> bytes:
        if is_first and self.own_lines:
            block = b"#\n" * self.own_lines + b"".join(block.splitlines(True)[self.own_lines :])
        return self.rewrite(block)
