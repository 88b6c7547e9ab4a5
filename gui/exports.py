"""The Export menu. Plots are painted here; everything is written on another thread."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QBuffer, QRect, QSize
from PyQt6.QtGui import QImage, QPainter
from PyQt6.QtSvg import QSvgGenerator
from PyQt6.QtWidgets import QFileDialog, QMenu, QWidget

from afstream.errors import AfstreamError
from afstream.results.annotations import ANNOTATOR, write_annotations
from afstream.results.folder import ResultFolder
from afstream.results.manifest import NOTICE
from afstream.writing import replacing
from gui import theme, words
from gui.feeds.base import Message
from gui.feeds.export import copy_results
from gui.feeds.job import Job
from gui.page import RecordingPage
from gui.plots import drawing
from gui.plots.canvas import Canvas
from gui.widgets import header, parts

Write = Callable[[Path], list[str] | None]
"""Writes a file, and may return sentences on what it left out."""

_PNG_SCALE = 2
_MARGIN_PX = 16
_CAPTION_PX = 34


class ExportMenu(QMenu):
    def __init__(self, window: QWidget, tell: Callable[[Message], None]) -> None:
        super().__init__(window)
        self._window, self._tell = window, tell
        self._page: RecordingPage | None = None
        self._job: Job | None = None
        self._failure: AfstreamError | None = None
        self._folder = Path.home()
        add = partial(parts.action, self)
        self.report = add("PDF report…", self._export_report)
        self.tables = add("Result folder (CSV tables)…", self._export_tables)
        self.annotations = add("WFDB annotations…", self._export_annotations)
        self.addSeparator()
        self.png = add("Plots as PNG…", lambda: self._export_plots("png", plots_as_png))
        self.svg = add("Plots as SVG…", lambda: self._export_plots("svg", plots_as_svg))

    @property
    def is_busy(self) -> bool:
        return self._job is not None and not self._job.done

    def tick(self, page: RecordingPage | None) -> None:
        self._page = page
        if self._job:
            self._job.deliver()
        is_free = page is not None and not self.is_busy
        for action in (self.report, self.tables, self.annotations):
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

    def _export_report(self) -> None:
        self._save("-report", "pdf", "PDF report", self._from_results(_write_report))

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


def png_of(image: QImage) -> bytes:
    buffer = QBuffer()
    image.save(buffer, "PNG")
    return buffer.data().data()


def plots_as_png(page: RecordingPage) -> bytes:
    image = QImage(_size(page) * _PNG_SCALE, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(_PNG_SCALE)
    with QPainter(image) as painter:
        _paint_plots(painter, page, _PNG_SCALE)
    return png_of(image)


def plots_as_svg(page: RecordingPage) -> bytes:
    buffer, size = QBuffer(), _size(page)
    generator = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
    generator.setOutputDevice(buffer)
    generator.setSize(size)
    generator.setViewBox(QRect(0, 0, size.width(), size.height()))
    generator.setResolution(96)
    generator.setTitle("afstream")
    with QPainter(generator) as painter:
        _paint_plots(painter, page, 1)
    return buffer.data().data()


def _write_report(results: ResultFolder, path: Path) -> list[str]:
    from afstream.results.report import write_report

    return write_report(results, path)


def _placed(page: RecordingPage) -> list[tuple[Canvas, int, int, str]]:
    """Return the plots of the layout on show, each with its corner and its caption."""
    feed, shown = page.feed, page.shown
    title = words.joined(header.name_of(feed), header.cautions_of(feed), header.facts_of(feed))
    placed, y = [], _CAPTION_PX + _MARGIN_PX // 2
    for row in [[(shown.trend, title)], *shown.captioned_plots]:
        x = _MARGIN_PX
        for plot, caption in row:
            placed.append((plot, x, y, caption))
            x += plot.width()
        y += row[0][0].height() + _CAPTION_PX
    return placed


def _size(page: RecordingPage) -> QSize:
    corners = [(x + plot.width(), y + plot.height()) for plot, x, y, _ in _placed(page)]
    right, bottom = map(max, zip(*corners, strict=True))
    return QSize(right + _MARGIN_PX, bottom + _CAPTION_PX + _MARGIN_PX // 2)


def _paint_plots(painter: QPainter, page: RecordingPage, ratio: float) -> None:
    """Paint the plots as they are in view, with all that they must not be handed on without."""
    size = _size(page)
    painter.fillRect(QRect(0, 0, size.width(), size.height()), theme.colour("card"))
    for plot, x, y, caption in _placed(page):
        drawing.text(painter, x + 12, y - 16, caption, colour="ink", font=theme.font(13, 600))
        plot.export(painter, x, y, ratio)
    y = size.height() - _CAPTION_PX // 2
    if not page.is_reviewing:
        page.monitor.legend.paint_at(painter, _MARGIN_PX + 12, y, size.width())
    drawing.text(painter, size.width() - _MARGIN_PX, y, NOTICE, anchor=drawing.RIGHT)
