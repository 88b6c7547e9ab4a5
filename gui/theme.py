"""Colours, type and the style sheet."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from importlib.resources import files
from string import Template

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QFont, QFontDatabase, QFontMetricsF, QPalette
from PyQt6.QtWidgets import QApplication

from afstream.catalog.findings import COLOURS
from gui.preferences import ThemeName


@dataclass(frozen=True, kw_only=True, eq=False)
class Theme:
    page: str
    card: str
    hover: str
    rule: str
    edge: str
    ink: str
    muted: str
    accent: str
    on_accent: str
    accent_wash: str
    trace: str
    grid: str
    fine_grid: str
    on_af: str
    af_wash: str
    spectrum: str
    alert: str
    alert_wash: str
    error: str
    error_wash: str


LIGHT = Theme(
    page="#f2f4f7",
    card="#ffffff",
    hover="#eceff4",
    rule="#e1e6ec",
    edge="#c5ccd4",
    ink="#1b2430",
    muted="#5d6875",
    accent="#0d6e74",
    on_accent="#ffffff",
    accent_wash="#e3f1f2",
    trace="#1b2430",
    grid="#f0d9d9",
    fine_grid="#fcf4f4",
    on_af="#3b2500",
    af_wash="#fdf8ee",
    spectrum="#3fb0b4",
    alert="#8f4a00",
    alert_wash="#fdf0d8",
    error="#b3261e",
    error_wash="#fce9e7",
)
DARK = Theme(
    page="#0e1217",
    card="#171c23",
    hover="#222933",
    rule="#272f3a",
    edge="#3d4856",
    ink="#e7ebf0",
    muted="#9aa6b4",
    accent="#58c7c9",
    on_accent="#08201f",
    accent_wash="#16312f",
    trace="#d9f2e6",
    grid="#2a333f",
    fine_grid="#1b2129",
    on_af="#241600",
    af_wash="#25231f",
    spectrum="#23898e",
    alert="#f2bd6b",
    alert_wash="#352a17",
    error="#ff8f86",
    error_wash="#3a1f1f",
)

_current = LIGHT

_SHEET = Template("""
QMainWindow, QDialog { background: $page; }
QDialog { background: $card; }
QLabel { color: $ink; }
QLabel[role="muted"] { color: $muted; }
QLabel[role="error"] { color: $error; }
QLabel[role="alert"] { color: $alert; }
QLabel[role="chip"] { color: $alert; background: $alert_wash; }
QLabel[role="live"] { color: $error; background: $error_wash; }
QLabel[role="chip"], QLabel[role="live"] { border-radius: 4px; padding: 3px 5px; }
QLabel:disabled { color: $muted; }
QFrame[role="bar"] { background: $card; border-bottom: 1px solid $rule; }
QFrame[role="card"] { background: $card; border: 1px solid $rule; border-radius: 8px; }
QFrame[role="rule"] { background: $rule; }
QFrame#banner { background: $accent_wash; border-radius: 8px; margin-top: 8px; }
QFrame#banner[role="alert"] { background: $alert_wash; }
QFrame#banner[role="error"] { background: $error_wash; }
QPushButton { color: $ink; background: $card; border: 1px solid $edge; border-radius: 6px;
    padding: 6px 14px; outline: none; }
QPushButton[role="small"] { padding: 3px 12px; }
QPushButton:hover { background: $hover; }
QPushButton:focus { border-color: $accent; }
QPushButton:disabled { color: $muted; background: $hover; border-color: $rule; }
QPushButton[role="primary"] { color: $on_accent; background: $accent; border-color: $accent; }
QPushButton[role="primary"]:focus { border-color: $ink; }
QPushButton[role="primary"]:disabled { color: $muted; background: $hover; border-color: $rule; }
QPushButton[role="tile"] { border-color: $rule; border-radius: 10px; padding: 0; }
QPushButton[role="row"] { border-color: transparent; background: transparent; padding: 0; }
QPushButton[role="tile"]:hover, QPushButton[role="tile"]:focus, QPushButton[role="row"]:hover,
QPushButton[role="row"]:focus { border-color: $accent; background: $card; }
QToolButton { color: $ink; background: transparent; border: 1px solid transparent;
    border-radius: 6px; padding: 5px 7px; }
QToolButton:hover, QToolButton:pressed { background: $hover; }
QToolButton:focus { border-color: $accent; }
QToolButton:disabled { color: $edge; }
QToolButton[role="small"] { padding: 2px 4px; }
QToolButton[role="primary"] { background: $accent_wash; }
QToolButton::menu-indicator { image: none; }
QLineEdit, QPlainTextEdit, QComboBox, QDoubleSpinBox { color: $ink; background: $card;
    border: 1px solid $edge; border-radius: 6px; padding: 5px 8px;
    selection-background-color: $accent; selection-color: $on_accent; }
QComboBox { padding-right: 4px; combobox-popup: 0; }
QComboBox[role="small"] { color: $muted; border-color: transparent; padding: 2px 0 2px 6px; }
QComboBox[role="small"]:hover { background: $hover; }
QLineEdit:focus, QPlainTextEdit:focus, QComboBox:focus, QDoubleSpinBox:focus {
    border-color: $accent; }
QLineEdit[role="error"] { border-color: $error; }
QLineEdit:disabled, QComboBox:disabled { color: $muted; background: $hover; border-color: $rule; }
QComboBox::drop-down { border: none; width: 22px; }
QComboBox QAbstractItemView { background: $card; border: 1px solid $edge; outline: none; }
QComboBox QAbstractItemView::item { padding: 5px 6px; }
QComboBox QAbstractItemView::item:selected { background: $accent_wash; color: $ink; }
QCheckBox { color: $ink; spacing: 8px; outline: none; }
QCheckBox:disabled { color: $muted; }
QCheckBox::indicator { width: 14px; height: 14px; border: 1px solid $muted; border-radius: 4px; }
QCheckBox::indicator:checked { background: $accent; border-color: $accent; }
QCheckBox::indicator:focus { border-color: $ink; }
QMenu { background: $card; border: 1px solid $edge; padding: 5px; }
QMenu::item { color: $ink; padding: 7px 26px 7px 12px; border-radius: 4px; }
QMenu::item:selected { background: $accent_wash; }
QMenu::item:disabled { color: $edge; }
QMenu::separator { height: 1px; background: $rule; margin: 5px 8px; }
QToolTip { color: $ink; background: $card; border: 1px solid $edge; padding: 6px; }
QProgressBar { background: $rule; border: none; border-radius: 3px; max-height: 6px; }
QProgressBar::chunk { background: $accent; border-radius: 3px; }
QSlider { min-height: 20px; }
QSlider::groove { height: 4px; background: $rule; border-radius: 2px; }
QSlider::sub-page { background: $accent; border-radius: 2px; }
QSlider::handle { width: 14px; margin: -5px 0; border-radius: 7px; background: $accent; }
QSplitter::handle { background: transparent; }
QTabWidget::pane { border: none; border-top: 1px solid $rule; }
QTabBar { outline: none; }
QTabBar::tab { color: $muted; padding: 8px 2px; margin-left: 14px;
    border-bottom: 2px solid transparent; }
QTabBar::tab:selected { color: $ink; border-bottom-color: $accent; }
QListView, QScrollArea, QScrollArea > QWidget > QLabel { background: transparent; border: none;
    outline: none; }
QTableView { background: transparent; border: none; outline: none;
    selection-background-color: $accent_wash; selection-color: $ink; }
QTableView::item { padding: 0 3px; border: none; }
QTableView::item:selected { background: $accent_wash; color: $ink; }
QHeaderView { background: transparent; }
QHeaderView::section { color: $muted; background: transparent; border: none; font-size: 11px;
    border-bottom: 1px solid $rule; padding: 3px 5px; }
QScrollBar:vertical { width: 10px; background: transparent; }
QScrollBar::handle:vertical { background: $edge; border-radius: 3px; margin: 2px;
    min-height: 28px; }
QScrollBar::add-line, QScrollBar::sub-line { height: 0; }
QScrollBar::add-page, QScrollBar::sub-page { background: transparent; }
""")


def current() -> Theme:
    return _current


def colour(name: str, opacity: float = 1.0) -> QColor:
    """Return a colour of the current theme by the name of its field, or of a finding or label."""
    return _colour(codes(_current)[name], opacity)


@cache
def codes(theme: Theme) -> dict[str, str]:
    own = {name: each.dark if theme is DARK else each.light for name, each in COLOURS.items()}
    return own | asdict(theme)


@cache
def _colour(code: str, opacity: float) -> QColor:
    result = QColor(code)
    result.setAlphaF(opacity)
    return result


def blend(name: str, ground: str, share: float) -> QColor:
    """Return a tint that is opaque, so that it does not darken where shapes overlap."""
    return _blend(codes(_current)[name], codes(_current)[ground], share)


@cache
def _blend(code: str, ground: str, share: float) -> QColor:
    pairs = zip(QColor(code).getRgbF(), QColor(ground).getRgbF(), strict=True)
    return QColor.fromRgbF(*(share * (top or 0) + (1 - share) * (low or 0) for top, low in pairs))


@cache
def metrics(of: QFont) -> QFontMetricsF:
    return QFontMetricsF(of)


@cache
def font(size_px: int = 13, weight: int = 400, *, figures: bool = False) -> QFont:
    """With `figures`, all digits are equally wide, so that a changing number stands still."""
    result = QFont(_family())
    result.setPixelSize(size_px)
    result.setWeight(weight)
    result.setHintingPreference(QFont.HintingPreference.PreferVerticalHinting)
    result.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
    # Contextual alternates would turn the x of a file name into a multiplication sign.
    for feature, is_on in (("tnum", figures), ("calt", False)):
        if tag := QFont.Tag.fromString(feature):
            result.setFeature(tag, is_on)
    return result


def apply(name: ThemeName) -> None:
    global _current
    application: object = QApplication.instance()
    hints = QApplication.styleHints()
    assert isinstance(application, QApplication)
    system_is_dark = hints is not None and hints.colorScheme() == Qt.ColorScheme.Dark
    _current = DARK if name == "dark" or (name == "system" and system_is_dark) else LIGHT
    sheet = _SHEET.substitute(asdict(_current))
    if application.styleSheet() != sheet:
        if not application.styleSheet():
            application.setStyle("Fusion")
            application.setFont(font())
        application.setPalette(_palette())
        application.setStyleSheet(sheet)


def _palette() -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(colour("hover"), colour("card"))
    roles = {
        "ink": (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
        "card": (role.Base, role.ToolTipBase),
        "muted": (role.PlaceholderText,),
        "accent": (role.Highlight, role.Link, role.Accent),
        "on_accent": (role.HighlightedText,),
    }
    for name, coloured in roles.items():
        for each in coloured:
            palette.setColor(each, colour(name))
    return palette


@cache
def _family() -> str:
    """Return Inter, so that the layout is the same everywhere; failing that, the system's font."""
    with suppress(ImportError, OSError, IndexError):
        data = (files("fontpkg_inter") / "files" / "Inter[opsz,wght].ttf").read_bytes()
        return QFontDatabase.applicationFontFamilies(
            QFontDatabase.addApplicationFontFromData(data)
        )[0]
    return QFontDatabase.systemFont(QFontDatabase.SystemFont.GeneralFont).family()
