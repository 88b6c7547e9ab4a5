import os

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

try:
    import PyQt6.QtWidgets  # noqa: F401
except ImportError as error:
    if os.environ.get("CI") == "true":
        raise
    QT_MISSING = f"the window needs Qt's system libraries: {error}"
    collect_ignore = ["gui"]
else:
    QT_MISSING = None
    pytest_plugins = ["pytestqt.plugin"]


def pytest_terminal_summary(terminalreporter):
    if QT_MISSING:
        terminalreporter.write_line(f"SKIPPED tests/gui: {QT_MISSING}", yellow=True)
