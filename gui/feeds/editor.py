"""Edits of a feed's results, made one after the other on a thread of their own."""

import queue
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from afstream.cohort.table import refresh_row
from afstream.errors import AfstreamError
from afstream.recordings.base import Recording
from afstream.results.folder import ResultFolder
from afstream.results.journal import Edit
from afstream.review.figures import Figure, figures
from afstream.review.session import Review
from afstream.review.templates import Template
from afstream.review.worklist import Item, worklist
from gui.feeds.job import explained
from gui.feeds.model import ResultModel

Step = Edit | Callable[[Review], Edit | str]
"""A function returns the edit to make, or else does something itself and says what."""


class Update(NamedTuple):
    model: ResultModel | None = None
    results: ResultFolder | None = None
    """Without them, the model is a preview: its minutes and episodes are still to follow."""
    trouble: AfstreamError | None = None
    done: str = ""
    """What an edit has just done."""


class Editor:
    """It goes on after its feed has closed, so that no edit is lost."""

    def __init__(self, results: ResultFolder, recording: Recording | None) -> None:
        self.items: list[Item] = []
        self.figures: list[Figure] = []
        self.templates: list[Template] | None = None
        """None unless they are wanted, and until they are ready."""
        self.last_done, self.steps_given = "", 0
        self._wants_templates = False
        self._first, self._recording = results, recording
        self._review: Review | None = None
        self._steps: queue.SimpleQueue[Step] = queue.SimpleQueue()
        self._mail: queue.SimpleQueue[Update] = queue.SimpleQueue()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="afstream-edit")
        self._latest: Future[object] = self._thread.submit(self._work)

    @property
    def is_busy(self) -> bool:
        return not (self._latest.done() and self._mail.empty())

    def submit(self, step: Step) -> None:
        self._steps.put(step)
        self.steps_given += 1
        self._latest = self._thread.submit(self._work)

    def keep_templates(self, *, wanted: bool) -> None:
        """They cost time after each edit, so they are kept up only while they are on show."""
        was_wanted, self._wants_templates = self._wants_templates, wanted
        if wanted and not was_wanted:
            self._latest = self._thread.submit(self._guarded, self._make_templates)

    def take(self) -> list[Update]:
        return [self._mail.get() for _ in range(self._mail.qsize())]

    def wait(self) -> AfstreamError | None:
        """Let all edits be saved, and return a failure that has not been shown."""
        self._latest.result()
        return next((update.trouble for update in self.take() if update.trouble), None)

    def _work(self) -> None:
        """Edits that have piled up are made in one go."""
        steps = [self._steps.get() for _ in range(self._steps.qsize())]
        is_first = self._review is None
        if not (steps or is_first) or not self._guarded(self._open):
            return
        while steps:
            count = next((i for i, s in enumerate(steps) if not isinstance(s, Edit)), len(steps))
            self._guarded(partial(self._make, steps[: count or 1]))
            del steps[: count or 1]
        self._guarded(self._publish)
        self._guarded(self._make_templates)

    def _guarded(self, work: Callable[[], None]) -> bool:
        try:
            work()
        except Exception as error:
            self._mail.put(Update(trouble=explained(error)))
            return False
        return True

    def _open(self) -> None:
        self._review = self._review or Review(
            self._first.path,
            self._recording,
            self._first,
            preview=lambda soon: self._mail.put(Update(ResultModel.of(soon))),
        )

    def _make_templates(self) -> None:
        try:
            is_wanted = self._wants_templates
            self.templates = self._review.templates() if self._review and is_wanted else None
        except AfstreamError as error:
            self.templates = []
            raise AfstreamError(f"Templates are made from the ECG. {error}") from None

    def _make(self, steps: list[Step]) -> None:
        review = self._review
        assert review is not None
        made = [step if isinstance(step, Edit) else step(review) for step in steps]
        if edits := [each for each in made if isinstance(each, Edit)]:
            review.apply(*edits)
        self.last_done = made[-1].title if isinstance(made[-1], Edit) else made[-1]
        self._mail.put(Update(done=self.last_done))
        if trouble := refresh_row(review.folder):
            raise AfstreamError(trouble)

    def _publish(self) -> None:
        assert self._review is not None
        results = self._review.results
        # The user may have located a recording that is not where the folder says.
        manifest = replace(results.manifest, recording=self._first.manifest.recording)
        self.items, self.figures = worklist(results, self._review.automatic), figures(results)
        self._mail.put(Update(ResultModel.of(results), replace(results, manifest=manifest)))
