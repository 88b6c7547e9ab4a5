"""A live recording with its analysis, as the command and the window run it."""

import math
import os
import queue
import tempfile
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from afstream.arrays import Floats
from afstream.devices.catalog import make_protocol
from afstream.engine.batch import Batch
from afstream.engine.events import Event, Now, Summary
from afstream.engine.settings import Settings
from afstream.errors import AfstreamError
from afstream.live.acquisition import Acquisition, clock_s
from afstream.live.notes import Notebook
from afstream.live.resuming import clear_results, read_earlier
from afstream.live.state import LiveOptions, Notice, NoticeKind, Status
from afstream.recordings.base import RecordingInfo
from afstream.recordings.opening import open_recording
from afstream.recordings.recorder import HEADER_FILE, SIGNAL_FILE, Recorder
from afstream.results.identity import Identity
from afstream.results.journal import REVIEW_FILE, UNNAMED_NOTE, Note
from afstream.results.lock import FolderLock
from afstream.results.writer import RESULT_FILES, ResultWriter
from afstream.review.session import open_reviewed

_ANALYSIS_STEP_S = 0.25
_LONGEST_CHUNK_S = 120.0
_WATCHED_BACKLOG_S = 30.0
"""Up to this backlog, there is a provisional reading for every second of it."""
_FRESH_S = 3.0
_SYNC_S = 5.0


class LiveSession:
    """Records a board into a folder and analyses it, on threads of its own.

        session = LiveSession(options, settings)  # AfstreamError if these cannot work
        session.start()
        while not session.finished:               # or on a timer
            news = session.poll()
            if info := session.status.info:
                ecg = session.read(info.length - 2500, info.length)
        # session.stop() ends it; then see session.failure and session.summary

    Every method may be called from any thread, and only `wait` blocks. Analysis reads the record
    back from the disk, so it sees what `analyze` will see, and cannot hold up or harm recording.
    """

    def __init__(self, options: LiveOptions, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        earlier = read_earlier(options, settings) if options.resume else None
        self.options = options = earlier.options if earlier else options
        self.settings = earlier.settings if earlier else settings
        self.earlier_s = earlier.duration_s if earlier else 0.0
        """The length of the recording before it was resumed. That part is analysed again."""
        self.failure: AfstreamError | None = None
        """The first failure. It is a Notice too. Recording goes on if only the analysis failed."""
        self.summary: Summary | None = None
        """Set once the result folder is complete."""
        self.analysed_s = 0.0
        """How much of the recording the engine has been given."""
        protocol = make_protocol(options.device, options.setup)
        if earlier is None:
            _check_folder(options.folder)
        self.notebook = Notebook(options.folder)
        self._news: queue.SimpleQueue[Event | Now | Notice] = queue.SimpleQueue()
        self._caught_up_s = -math.inf
        self._warnings: list[str] = []
        self._stopping = threading.Event()
        self._recorded = threading.Event()
        self._finished = threading.Event()
        self._acquisition = Acquisition(
            options, protocol, self._stopping, self._notify, settings=self.settings, earlier=earlier
        )

    @property
    def status(self) -> Status:
        """How things stand, as of the last twentieth of a second."""
        return self._acquisition.status

    @property
    def is_current(self) -> bool:
        """Whether the latest provisional reading is about samples that have just arrived."""
        return clock_s() - self._caught_up_s < _FRESH_S

    @property
    def finished(self) -> bool:
        """Whether the port and all files are closed. News may still be waiting in `poll`."""
        return self._finished.is_set()

    def start(self) -> None:
        """Raises AfstreamError if another run is writing into the folder."""
        self._lock = FolderLock(self.options.folder)
        jobs = {"record": self._record, "sync": self._keep_safe, "analyse": self._analyse}
        for name, job in jobs.items():
            threading.Thread(target=job, name=f"afstream-{name}", daemon=True).start()

    def stop(self) -> None:
        """Stop the board and complete the results. `wait` for that before the program ends."""
        self._stopping.set()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Return true once `finished`, or false after the timeout."""
        return self._finished.wait(timeout_s)

    def poll(self) -> list[Event | Now | Notice]:
        """Return the events, provisional readings and notices since the last call."""
        news = []
        try:
            while True:
                news.append(self._news.get_nowait())
        except queue.Empty:
            return news

    def read(self, start: int, stop: int) -> Floats:
        """Return samples × leads for the part of [start, stop) that has arrived. Gaps are NaN.

        The newest samples are there at once. They move on if a loss turns out to lie before them.
        """
        capture = self._acquisition.capture
        return capture.read(start, stop) if capture else np.empty((0, 0))

    def note(self, text: str = UNNAMED_NOTE) -> Note:
        """Save a note at the newest sample, or raise AfstreamError."""
        info = self.status.info
        if info is None or not info.length:
            raise AfstreamError("No ECG has arrived yet. Make the note once it does.")
        note = Note(round(info.duration_s, 3), text)
        self.notebook.add(note)
        return note

    def _notify(self, kind: NoticeKind, message: str) -> None:
        if kind in ("warning", "continued"):
            self._warnings.append(message)
        info = self.status.info
        self._news.put(Notice(info.duration_s if info else 0.0, kind, message))

    def _guarded(self, job: Callable[[], None], name: str, outlook: str = "") -> None:
        """Run a thread's job. Whatever goes wrong must reach the user as a message."""
        try:
            job()
        except Exception as error:
            unforeseen = f"{name} failed: {type(error).__name__}: {error}."
            message = str(error) if isinstance(error, AfstreamError) else unforeseen
            failure = AfstreamError(f"{message} {outlook}".strip())
            failure.__cause__ = error
            self.failure = self.failure or failure
            self._notify("failure", str(failure))

    def _record(self) -> None:
        self._guarded(self._acquisition.run, "Recording")
        self._recorded.set()

    def _keep_safe(self) -> None:
        def sync_until_recorded() -> None:
            while not self._recorded.wait(_SYNC_S):
                if capture := self._acquisition.capture:
                    capture.recorder.sync()

        self._guarded(sync_until_recorded, "Saving")
        self.stop()

    def _analyse(self) -> None:
        header = self.options.folder / HEADER_FILE
        outlook = f"The recording is not affected: analyse {header} afterwards."
        self._guarded(self._analyse_when_ready, "The analysis", outlook)
        self._recorded.wait()
        self.notebook.close()
        self._lock.release()
        if self.summary and self.notebook.has_corrections:
            self._guarded(self._apply_edits, "Applying the edits")
        self._finished.set()

    def _apply_edits(self) -> None:
        self.summary = open_reviewed(self.options.folder).manifest.summary

    def _analyse_when_ready(self) -> None:
        while not (self.status.rate_is_final or self._recorded.wait(0.05)):
            pass
        capture = self._acquisition.capture
        while capture and not (capture.recorder.length or self._recorded.wait(0.05)):
            pass
        if capture and capture.rate_is_final and capture.recorder.length:
            from afstream.compiling import on_first_compilation

            notice = "Compiling the kernels (first run only). Recording goes on."
            with on_first_compilation(lambda: self._notify("compiling", notice)):
                self._follow(capture.recorder)

    def _follow(self, recorder: Recorder) -> None:
        from afstream.engine.stream import Engine

        millivolts = recorder.scale.calibrated
        engine = Engine(recorder.fs_hz, recorder.leads, self.settings, millivolts=millivolts)
        if self.options.resume:
            self.notebook.untie()
            clear_results(self.options.folder)
        with ResultWriter(self.options.folder, in_place=True) as writer:
            done, is_last = 0, False
            while not is_last:
                is_last = self._recorded.wait(_ANALYSIS_STEP_S)
                length, seen_s, fs_hz = recorder.length, clock_s(), recorder.fs_hz
                step_s = 1.0 if length - done <= _WATCHED_BACKLOG_S * fs_hz else _LONGEST_CHUNK_S
                while done < length:
                    stop = min(length, done + round(step_s * fs_hz))
                    self._hand_over(engine.push(recorder.read(done, stop)), writer)
                    self._news.put(engine.now())
                    done, self.analysed_s = stop, stop / fs_hz
                    self._caught_up_s = seen_s if done == length else self._caught_up_s
            self._hand_over([engine.flush()], writer)
            summary = engine.summary()
            with open_recording(recorder.path) as recording:
                info = self._with_warnings(recording.info)
                made = writer.finish(summary, self.settings, info, identity=Identity(recording))
        self.notebook.close(made)
        self.summary = summary

    def _hand_over(self, batches: list[Batch], writer: ResultWriter) -> None:
        for batch in batches:
            writer.write(batch)
            for event in batch.events():
                self._news.put(event)

    def _with_warnings(self, info: RecordingInfo) -> RecordingInfo:
        warnings = [*info.warnings, *self._warnings]
        if lost_s := self.status.lost_s:
            warnings.append(f"{lost_s:.3f} s of signal never arrived, and are gaps in the record.")
        return replace(info, warnings=tuple(warnings))


def _check_folder(folder: Path) -> None:
    """Refuse a folder before the port is opened, and without creating it."""
    for name in (HEADER_FILE, SIGNAL_FILE, REVIEW_FILE, *RESULT_FILES):
        if os.path.lexists(folder / name):
            raise AfstreamError(
                f"{folder}: it already holds {name}, which is never overwritten. "
                "Choose a new folder, or resume its recording."
            )
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except (OSError, StopIteration) as error:
        reason = getattr(error, "strerror", "there is no such drive")
        raise AfstreamError(
            f"{folder}: nothing can be written there ({reason}). Choose another folder."
        ) from None
