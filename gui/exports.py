"""The Export menu. Plots are painted here; everything is written on another thread."""

import queue
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QFileDialog, QMenu, QWidget

from afstream.annotations import ANNOTATOR, write_annotations
from afstream.drawing.options import USUAL_REPORT, ReportOptions
from afstream.errors import AfstreamError
from afstream.results.folder import ResultFolder
from afstream.writing import replacing
from gui.dialogs.panel import PanelDialog, PanelRequest
from gui.dialogs.report import ReportDialog
from gui.feeds.base import Activity, Message
from gui.feeds.export import copy_results
from gui.feeds.job import Job
from gui.page import RecordingPage
from gui.pictures import plots_as_png, plots_as_svg
from gui.widgets import parts

Write = Callable[[Path], list[str] | None]
"""Writes a file, and may return sentences on what it left out."""


class ExportMenu(QMenu):
    def __init__(self, window: QWidget, tell: Callable[[Message], None]) -> None:
        super().__init__(window)
        self._window, self._tell = window, tell
        self._page: RecordingPage | None = None
        self._job: Job | None = None
        self._failure: AfstreamError | None = None
        self._progress: queue.SimpleQueue[Activity] = queue.SimpleQueue()
        self._folder = Path.home()
        self._options, self._request = USUAL_REPORT, PanelRequest()
        add = partial(parts.action, self)
        self.report = add("PDF report…", lambda: self._export_report(self._options))
        self.detailed = add("PDF report with subject and conclusion…", self._ask_for_details)
        self.tables = add("Result folder (CSV tables)…", self._export_tables)
        self.annotations = add("WFDB annotations…", self._export_annotations)
        self.addSeparator()
        self.panel = add("Figure of one panel…", self._ask_for_panel)
        self.png = add("Plots in view as PNG…", lambda: self._export_plots("png", plots_as_png))
        self.svg = add("Plots in view as SVG…", lambda: self._export_plots("svg", plots_as_svg))

    @property
    def is_busy(self) -> bool:
        return self._job is not None and not self._job.done

    def tick(self, page: RecordingPage | None) -> None:
        if page is not self._page:  # What was typed about one person must never reach the next.
            self._options = ReportOptions(paper=self._options.paper)
        self._page = page
        while not self._progress.empty():
            self._tell(Message("notice", "info", "Saving…", str(self._progress.get())))
        if self._job:
            self._job.deliver()
        is_free = page is not None and not self.is_busy
        for action in (self.report, self.detailed, self.tables, self.annotations, self.panel):
            action.setEnabled(is_free and page is not None and page.feed.is_settled)
        for action in (self.png, self.svg):
            action.setEnabled(is_free)

    def wait(self) -> AfstreamError | None:
        """Let an export end, and return its failure unless that has been shown."""
        self._failure = None
        if self._job:
            self._job.wait()
            self._job.deliver()
        return self._failure

    def _from_results(self, write: Callable[[ResultFolder, Path], list[str] | None]) -> Write:
        assert self._page is not None
        results = self._page.feed.results
        assert results is not None

        def guarded(path: Path) -> list[str] | None:
            with results.writing_to(path):
                return write(results, path)

        return guarded

    def _ask_for_details(self) -> None:
        if (page := self._page) and (results := page.feed.results):
            selection = page.review.focus.selection if page.review else None
            dialog = ReportDialog(self._window, results.manifest, self._options, selection)
            dialog.chosen.connect(self._export_report)
            dialog.open()

    def _export_report(self, options: ReportOptions) -> None:
        self._options = replace(options, continuous_s=None)
        write = self._from_results(partial(self._write_report, options))
        self._save("-report", "pdf", "PDF report", write)

    def _write_report(self, options: ReportOptions, results: ResultFolder, path: Path) -> list[str]:
        from afstream.report import write_report

        return write_report(results, path, options, lambda *now: self._progress.put(Activity(*now)))

    def _ask_for_panel(self) -> None:
        if (page := self._page) and (results := page.feed.results):
            trend, ecg = page.shown.shown_trend, page.shown.ecg_span
            spans = trend.selection or trend.span, ecg
            dialog = PanelDialog(self._window, results.manifest, self._request, *spans)
            dialog.chosen.connect(self._export_panel)
            dialog.open()

    def _export_panel(self, request: PanelRequest) -> None:
        self._request = request
        write = self._from_results(partial(_write_panel, request))
        self._save(f"-{request.panel}", request.extension, "Figure", write)

    def _export_tables(self) -> None:
        assert self._page is not None
        info = self._page.feed.info
        write = self._from_results(lambda results, path: copy_results(results, info, path))
        self._save("-results", "", "New folder", write)

    def _export_annotations(self) -> None:
        self._save("", ANNOTATOR, "WFDB annotations", self._from_results(write_annotations))

    def _export_plots(self, extension: str, paint: Callable[[RecordingPage], bytes]) -> None:
        assert self._page is not None
        self._save("-plots", extension, "Picture", partial(write_bytes, paint(self._page)))

    def _save(self, ending: str, extension: str, kind: str, write: Write) -> None:
        assert self._page is not None
        suffix = f".{extension}" if extension else ""
        name = re.sub(r"[^\w.+ -]", "_", self._page.feed.name) + ending + suffix
        chosen, _ = QFileDialog.getSaveFileName(
            self._window, "Export", str(self._folder / name), f"{kind} (*{suffix})"
        )
        if not chosen:
            return
        path = Path(chosen)
        # The dialog asked before replacing the name that was typed, but not a completed one.
        if not path.suffix and not Path(chosen + suffix).exists():
            path = Path(chosen + suffix)
        self._folder = path.parent

        def work(job: Job) -> None:
            text = " ".join([str(path), *(write(path) or [])])
            job.post(partial(self._tell, Message("notice", "info", "Saved", text)))

        self._tell(Message("notice", "info", "Saving…", str(path)))
        self._job = Job(work, self._fail)

    def _fail(self, error: AfstreamError) -> None:
        self._failure = error
        self._tell(Message("notice", "error", "The export failed", str(error)))


def write_bytes(content: bytes, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def _write_panel(request: PanelRequest, results: ResultFolder, path: Path) -> None:
    from afstream.drawing.figures import figure_of, save_figure

    panel, (start_s, end_s), size_mm, _ = request
    save_figure(figure_of(results, [panel], start_s=start_s, end_s=end_s, size_mm=size_mm), path)
