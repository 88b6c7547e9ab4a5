"""What the window needs from a file and from a device alike."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple

from afstream import wording
from afstream.arrays import Floats
from afstream.engine.settings import Settings
from afstream.errors import AfstreamError
from afstream.recordings.base import RecordingInfo
from afstream.recordings.recorder import HEADER_FILE
from afstream.results.folder import ResultFolder
from afstream.results.journal import Note
from afstream.results.manifest import Source
from gui.feeds.model import ResultModel

Level = Literal["info", "alert", "error"]
Topic = Literal["urgent", "opening", "finding", "analysis", "warning", "notice"]


class Message(NamedTuple):
    """A banner. It takes the place of the last one on its topic."""

    topic: Topic
    level: Level
    title: str
    text: str = ""
    action: tuple[str, Callable[[], object]] | None = None


class Activity(NamedTuple):
    stage: str
    share: float | None = None

    def __str__(self) -> str:
        return f"{self.stage} {100 * self.share:.0f} %" if self.share else self.stage


class Feed(ABC):
    """A recording with its results. Only `read` is for other threads than the window's."""

    info: RecordingInfo
    source: Source
    """This and `info` exist only once the feed `is_open`."""

    is_live = False
    can_analyse = False
    """Whether it can be analysed again with other settings."""
    pending_text = "not analysed yet"
    """What to write over time that has no results."""
    loss: AfstreamError | None = None
    """Why results are shown without their recording."""

    def __init__(self, title: str, settings: Settings) -> None:
        self.title = title
        self.settings = settings
        self.model = ResultModel(settings)
        self.is_open = False
        self.activity: Activity | None = None
        self.failure: AfstreamError | None = None
        self.results: ResultFolder | None = None
        """The complete results, as they are stored."""
        self.waves_path: Path | None = None
        self.notes: list[Note] = []
        self.edition = 0
        """Counts the changes that edits have made to the results."""
        self._messages: list[Message] = []

    @property
    def name(self) -> str:
        """All live recordings have one file name, so their folder's name stands for them."""
        path = self.info.path
        return path.parent.name if path.name == HEADER_FILE else self.source.name

    @property
    def now_s(self) -> float:
        """The end of the recording, or later while a device sends nothing."""
        return self.info.duration_s

    @property
    def outage(self) -> str:
        """Why a device's samples do not arrive, if they do not."""
        return ""

    @property
    def final_results(self) -> ResultFolder | None:
        """The results, unless others are on their way."""
        return self.results

    @property
    def review_state(self) -> str:
        manifest = self.results and self.results.manifest
        return wording.review_brief(manifest) if manifest and manifest.review else "automatic"

    @property
    def is_settled(self) -> bool:
        """Whether the results are final, with no edit on its way."""
        return self.final_results is not None

    def poll(self) -> list[Message]:
        """Take in what the threads have found, and once open, return what to tell the user."""
        self._catch_up()
        self.model.set_threshold(self.settings.threshold)
        if not self.is_open:
            return []
        messages, self._messages = self._messages, []
        return messages

    def spans_s(self, finding: str) -> Floats:
        """Return the start and end of each stretch that plots shade for a finding."""
        return self.model.spans_s[finding]

    def clock(self, time_s: float, *, seconds: bool = True) -> str:
        return wording.clock(self.source, time_s, seconds=seconds)

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        self.model.set_threshold(settings.threshold)

    @abstractmethod
    def read(self, start: int, stop: int) -> Floats:
        """Return samples × leads, as a Recording does."""

    @abstractmethod
    def close(self) -> None:
        """End all work, without waiting for it."""

    @abstractmethod
    def _catch_up(self) -> None: ...
