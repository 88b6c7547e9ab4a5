"""A recording or a result folder, opened and analysed in the background."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PureWindowsPath

from afstream import wording
from afstream.analysis import CancelledError, analyze_recording, folder_name
from afstream.arrays import Floats
from afstream.engine.batch import Batch
from afstream.engine.settings import Settings
from afstream.errors import AfstreamError
from afstream.recordings.base import Recording
from afstream.recordings.recorder import HEADER_FILE
from afstream.results.demo import DEMO_NAME, is_simulated, save_demo
from afstream.results.folder import ResultFolder, completed_folder, read_manifest
from afstream.results.identity import Identity
from afstream.results.journal import REVIEW_FILE
from afstream.results.lock import is_locked
from afstream.results.manifest import SUMMARY_FILE, Reading, Source, describe_source
from afstream.results.ownership import own_folder, reusable_results
from afstream.results.waves import WAVES_FILE, WAVES_HEADER, records_of
from afstream.results.writer import RESULT_FILES, holds_results
from afstream.review.session import open_reviewed
from afstream.writing import explain_write_errors, numbered
from gui.feeds.base import Activity, Feed, Message
from gui.feeds.editor import Editor, Step
from gui.feeds.job import Job
from gui.feeds.model import ResultModel
from gui.feeds.recordings import LostRecording, SharedRecording

COMPILING = "Compiling (first run only)"

_SETTLING_S = 0.6
"""How long a threshold must stand before the engine is run for it."""
_WAITING_S = 0.1


@dataclass(frozen=True, kw_only=True)
class FileRequest:
    path: str | None
    """None asks for the demo."""
    fs_hz: float | None = None
    channels: tuple[str, ...] = ()
    moved_to: str | None = None
    """The folder that now holds the recording of a result folder, under its old name."""


class FileFeed(Feed):
    """New results go to a folder in `home`. A folder with edits is analysed again where it lies.

    A new threshold shows at once, and is then saved by analysing the recording again.

    The methods that take a job run on its thread, and change the feed only by `job.post`.
    """

    recording: Recording

    def __init__(self, request: FileRequest, settings: Settings, home: Path) -> None:
        super().__init__("the demo" if request.path is None else Path(request.path).name, settings)
        self.request = request
        self.home = home
        self._reading = Reading(fs_hz=request.fs_hz, channels=request.channels)
        self.activity = Activity("Opening")
        self.editor: Editor | None = None
        self._edit_failed = False
        self._opened_folder: Path | None = None
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._engine_threshold, self._configured_s = settings.threshold, 0.0
        self._job = Job(partial(self._open, settings), self._fail)

    @property
    def final_results(self) -> ResultFolder | None:
        results = self.results
        is_stale = results and self.can_analyse and results.manifest.settings != self.settings
        return None if is_stale or self.activity else results

    @property
    def is_settled(self) -> bool:
        return super().is_settled and not (self.editor and self.editor.is_busy)

    def read(self, start: int, stop: int) -> Floats:
        return self.recording.read(start, stop)

    def configure(self, settings: Settings) -> None:
        if not self.can_analyse:
            settings = replace(self.settings, threshold=settings.threshold)
        needs_engine = replace(settings, threshold=self.settings.threshold) != self.settings
        super().configure(settings)
        self._configured_s = time.monotonic()
        if needs_engine:
            self.analyse()

    def start_editing(self) -> Editor | None:
        """Return None until the results are final."""
        if (results := self.final_results) is None:
            return None
        self.editor = self.editor or Editor(results, None if self.loss else self.recording)
        return self.editor

    def edit(self, step: Step) -> None:
        if (editor := self.start_editing()) is None:
            raise AfstreamError("Edits can be made once the analysis is complete.")
        editor.submit(step)

    def analyse(self) -> None:
        """Start afresh with the present settings."""
        self._use_waves(None)
        self.model, self.results = ResultModel(self.settings), None
        self._restart()

    def cancel(self) -> None:
        """Stop the analysis. What it has found stays in view."""
        self._job.cancelled = True
        self.activity = None
        text = "What is shown is not final, and was not saved."
        again = ("Analyse again", self.analyse)
        self._messages.append(Message("analysis", "info", "Analysis cancelled", text, again))

    def close(self) -> None:
        self._job.cancelled = True
        self._use_waves(None)

    def _catch_up(self) -> None:
        self._job.deliver()
        for model, results, trouble, done in self.editor.take() if self.editor else ():
            if model:
                self.model, self.edition = model, self.edition + 1
            if results:
                self.results, self.notes = results, results.notes
            if trouble:
                self._messages.append(Message("notice", "error", "Review", str(trouble)))
            elif done and self._edit_failed:  # This takes the error's place, and then passes.
                self._messages.append(Message("notice", "info", "Review", done))
            if trouble or done:
                self._edit_failed = bool(trouble)
        has_stood = time.monotonic() - self._configured_s > _SETTLING_S
        is_new = self.settings.threshold != self._engine_threshold
        if is_new and has_stood and self.results and self.can_analyse:
            self._restart()

    def _restart(self) -> None:
        """Run the engine. Results that are on show stay there until it has finished."""
        earlier, settings, shown = self._job, self.settings, self.results
        earlier.cancelled, editor, self.editor = True, self.editor, None
        self.activity, self.failure = Activity("Analysing", 0.0), None
        self._engine_threshold = settings.threshold

        def work(job: Job) -> None:
            earlier.wait()
            if editor:
                editor.wait()
            self._analyse(job, self.recording, settings, shown=shown)

        self._job = Job(work, self._fail)

    def _open(self, settings: Settings, job: Job) -> None:
        path = self.request.path
        if path is None:
            path = str(save_demo(self.home / DEMO_NAME))
        elif folder := _result_folder(Path(path)):
            folder = completed_folder(folder)
            was_cut_off = (folder / HEADER_FILE).exists() and not (folder / SUMMARY_FILE).exists()
            if not was_cut_off:
                self._opened_folder = folder
                self._open_results(job, open_reviewed(folder))
                return
            path = str(folder / HEADER_FILE)
        progress = partial(self._report, job)
        recording = SharedRecording(self._reading.open(path, progress))
        info = recording.info
        simulated = is_simulated(info.path)
        source = describe_source(info, self.home, simulated=simulated)
        job.post(partial(self._take_recording, recording, source))
        self._analyse(job, recording, settings, keep_lead=settings.lead is None)

    def _open_results(self, job: Job, results: ResultFolder) -> None:
        if moved_to := self.request.moved_to:
            source = results.manifest.recording
            path = Path(moved_to, PureWindowsPath(source.path).name)  # It splits at either slash.
            source = replace(source, path=str(path), relative_path=None)
            results = replace(results, manifest=replace(results.manifest, recording=source))
        manifest = results.manifest
        self._reading = manifest.recording.reading
        recording: Recording
        try:
            recording = SharedRecording(results.open_recording(partial(self._report, job)))
        except AfstreamError as error:
            recording = LostRecording(manifest)
            job.post(partial(self._take_loss, error))
        job.post(partial(self._take_settings, manifest.settings))
        job.post(partial(self._take_results, results, ResultModel.of(results)))
        job.post(partial(self._take_recording, recording, manifest.recording))

    def _analyse(
        self,
        job: Job,
        recording: Recording,
        settings: Settings,
        *,
        keep_lead: bool = False,
        shown: ResultFolder | None = None,
    ) -> None:
        """Load the recording's earlier results if they still hold, or else make new ones."""
        path, identity, reading = recording.info.path, Identity(recording), self._reading
        wanted = self.home / _folder_name(path)
        opened = self._opened_folder or (path.parent if path.name == HEADER_FILE else None)
        if opened and (opened / REVIEW_FILE).exists():
            wanted = opened
        # The other run may be our own, cancelled a moment ago, and its results may be of use.
        while is_locked(folder := own_folder(numbered(wanted), identity)):
            self._report(job, "Waiting for another run", 0.0)
            time.sleep(_WAITING_S)
        with suppress(AfstreamError):
            earlier = read_manifest(folder)
            source = earlier.recording
            if keep_lead and (source.fingerprint, source.reading) == (identity.of_files, reading):
                settings = replace(settings, lead=earlier.settings.lead)
                job.post(partial(self._take_lead, settings.lead))
        results = reusable_results(folder, path, identity.of_files, reading, settings)
        if results is None:
            with self._watching(job, shown) as on_chunk:
                analyze_recording(
                    recording,
                    folder,
                    settings,
                    reading=reading,
                    identity=identity,
                    on_chunk=on_chunk,
                )
            results = open_reviewed(folder, recording)
        job.post(partial(self._take_results, results, ResultModel.of(results)))

    @contextmanager
    def _watching(
        self, job: Job, shown: ResultFolder | None
    ) -> Iterator[Callable[[Batch, float], None]]:
        """Yield what shows each chunk's progress and, unless results are `shown`, its findings."""
        stage = "Applying the threshold" if shown else "Analysing"
        self._report(job, stage, 0.0)
        from afstream.compiling import on_first_compilation

        # The plots keep off the folder meanwhile: Windows cannot replace a file that is being read.
        scratch = tempfile.TemporaryDirectory(prefix="afstream-", ignore_cleanup_errors=True)
        waves_path = Path(scratch.name, WAVES_FILE)
        with explain_write_errors(waves_path):
            waves_path.write_bytes(WAVES_HEADER)
        if shown:
            with suppress(OSError):
                shutil.copyfile(shown.path / WAVES_FILE, waves_path)
        job.post(partial(self._use_waves, waves_path, scratch))

        def show(batch: Batch, share: float) -> None:
            self._report(job, stage, share)
            if not shown:
                if len(batch.waves):
                    with explain_write_errors(waves_path), waves_path.open("ab") as waves:
                        waves.write(records_of(batch.waves).tobytes())
                job.post(partial(self._take_batch, batch))

        with on_first_compilation(lambda: job.post(partial(self._show, Activity(COMPILING)))):
            yield show

    def _report(self, job: Job, stage: str, share: float) -> None:
        """This is also where a cancelled job ends."""
        if job.cancelled:
            raise CancelledError
        job.post(partial(self._show, Activity(stage, share)))

    def _show(self, activity: Activity) -> None:
        self.activity = activity

    def _take_recording(self, recording: Recording, source: Source) -> None:
        self.recording, self.info, self.source = recording, recording.info, source
        self.is_open, self.can_analyse = True, self.loss is None
        if warnings := recording.info.warnings:
            self._messages.append(Message("warning", "alert", "Note", " ".join(warnings)))

    def _take_loss(self, error: AfstreamError) -> None:
        self.loss = error

    def _take_settings(self, settings: Settings) -> None:
        self.settings, self._engine_threshold = settings, settings.threshold

    def _take_batch(self, batch: Batch) -> None:
        self.model.extend(batch)

    def _take_lead(self, lead: int | str | None) -> None:
        self.settings = replace(self.settings, lead=lead)

    def _take_results(self, results: ResultFolder, model: ResultModel) -> None:
        self.results, self.model, self.activity = results, model, None
        self.notes, self.edition = results.notes, self.edition + 1
        self._use_waves(results.path / WAVES_FILE)
        if part := results.manifest.range:
            span = wording.span_text(results.manifest.recording, part.start_s, part.end_s)
            text = f"Only {span} was analysed. Nothing here speaks of the rest."
            self._messages.append(Message("analysis", "info", "A range", text))

    def _use_waves(
        self, path: Path | None, scratch: tempfile.TemporaryDirectory[str] | None = None
    ) -> None:
        if self._scratch:
            self._scratch.cleanup()
        self.waves_path, self._scratch = path, scratch

    def _fail(self, error: AfstreamError) -> None:
        self.failure, self.activity = error, None
        if self.is_open:
            again = ("Try again", self.analyse)
            title = "The analysis failed"
            self._messages.append(Message("analysis", "error", title, str(error), again))


def _result_folder(path: Path) -> Path | None:
    """Return the folder that a path means, unless it means a recording."""
    if path.name in RESULT_FILES and holds_results(path.parent):
        return path.parent
    is_record_name = os.path.lexists(f"{path}.hea") and not holds_results(path)
    return path if os.path.isdir(path) and not is_record_name else None  # noqa: PTH112 - no raise


def _folder_name(record: Path) -> str:
    if record.name == HEADER_FILE:
        return f"{record.parent.resolve().name}-reanalysed"
    return folder_name(record)
