"""The PDF report. Drawing it needs no display."""

from afstream.report.document import write_report

__all__ = ["write_report"]
