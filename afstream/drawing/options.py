"""What a user can choose and type for a report or a figure. None is taken from a header."""

from dataclasses import dataclass
from typing import Literal

from afstream.errors import AfstreamError

PaperName = Literal["a4", "letter"]
PAPERS: dict[PaperName, tuple[float, float]] = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
MOST_LETTERS = {"subject": 60, "indication": 500, "conclusion": 4000, "reviewer": 100}
FIGURE_SIDES_MM = (35.0, 600.0)
STRIP_PANELS = ("ecg", "atrial")


@dataclass(frozen=True, kw_only=True)
class ReportOptions:
    subject: str | None = None
    """None takes the code that was typed when recording, if any."""
    indication: str = ""
    conclusion: str = ""
    reviewer: str = ""
    paper: PaperName = "a4"
    continuous_s: tuple[float, float] | None = None
    """The stretch that gets pages of continuous ECG."""

    def __post_init__(self) -> None:
        for name, most in MOST_LETTERS.items():
            if len(getattr(self, name) or "") > most:
                raise AfstreamError(f"The {name} can have at most {most:,} letters. Shorten it.")


USUAL_REPORT = ReportOptions()
