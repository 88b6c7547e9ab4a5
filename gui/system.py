"""Find out, before Qt aborts over it, whether this computer can show a window."""

import ctypes
import os
import sys

from afstream.errors import AfstreamError

# What Qt's wheels need from a Linux system: the library, and its package on Debian and Fedora.
_ALWAYS = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl"),
    "libGL.so.1": ("libgl1", "libglvnd-glx"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
    "libX11.so.6": ("libx11-6", "libX11"),
}
_FOR_X11 = {
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
}
NO_DISPLAY = (
    "Run it on a desktop, or save a picture of the window with --screenshot FILE.png. "
    "`afstream analyze` needs no display."
)


def prepare(*, needs_display: bool) -> None:
    """Raise AfstreamError, with the remedy, if Qt cannot be loaded or has nowhere to draw."""
    if sys.platform == "linux":
        if not needs_display and not os.environ.get("QT_QPA_PLATFORM"):
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
        if not _platform():
            raise AfstreamError(f"There is no display to open the window on. {NO_DISPLAY}")
    try:
        import PyQt6.QtWidgets  # noqa: F401 - first, so that pyqtgraph takes this binding
    except ImportError as error:
        remedy = missing_packages() or "Install it again: pip install --force-reinstall PyQt6"
        raise AfstreamError(f"Qt cannot be loaded ({error}). {remedy}") from None


def complain(message: object) -> None:
    print(f"afstream-gui: {message}", file=sys.stderr, flush=True)


def missing_packages() -> str:
    """Return the commands that install the system libraries which Qt lacks, if there are any."""
    needed = _ALWAYS | ({} if _platform().startswith(("offscreen", "minimal")) else _FOR_X11)
    missing = [names for library, names in needed.items() if not _can_load(library)]
    if sys.platform != "linux" or not missing:
        return ""
    debian, fedora = (" ".join(dict.fromkeys(names)) for names in zip(*missing, strict=True))
    return (
        "System libraries are missing. Install them:\n"
        f"  Debian, Ubuntu:  sudo apt install {debian}\n"
        f"  Fedora:          sudo dnf install {fedora}"
    )


def _platform() -> str:
    names = ("QT_QPA_PLATFORM", "WAYLAND_DISPLAY", "DISPLAY")
    return next(filter(None, map(os.environ.get, names)), "")


def _can_load(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
