"""The signal check in text: each channel's verdict over its trace."""

import numpy as np
from rich.console import Console, Group
from rich.text import Text

from afstream.live.channel_quality import STATES, advice
from afstream.live.check import TRACE_S, Sight, SignalCheck

_ROWS = 3
_MOST_COLUMNS = 100
_STYLES = {"good": "green", "noisy": "yellow"}
_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])


def picture(check: SignalCheck, console: Console) -> Group:
    """Channels that show no ECG get no trace, unless none does, so that all fits on a screen."""
    sight, found = check.sight, {each.channel: each for each in check.appraisals}
    if sight is None:
        return Group(Text(f"{check.activity}..."))
    lines = [Text(f"{sight.device}, {sight.fs_hz:g} Hz, the last {TRACE_S:g} s", "dim")]
    traced = [channel for channel, each in found.items() if each.is_usable] or sight.channels[:2]
    for column, channel in enumerate(sight.channels):
        line = Text(f"Channel {channel}", "bold")
        if appraisal := found.get(channel):
            line.append(f"  {STATES[appraisal.state]}", _STYLES.get(appraisal.state, "red"))
            line.append(f"  {', '.join(appraisal.findings)}".rstrip(), "not bold")
        lines.append(line)
        if channel in traced:
            lines += map(Text, _trace(sight, column, console))
    return Group(*lines, Text(advice(list(found.values())) if found else f"{check.activity}..."))


def _trace(sight: Sight, column: int, console: Console) -> list[str]:
    width = max(min(console.width - 1, _MOST_COLUMNS), 1)
    is_plain = console.options.ascii_only
    heights, points = (2 * _ROWS, width) if is_plain else (4 * _ROWS, 2 * width)
    low, high = (np.rint(each * (heights - 1)) for each in sight.trace(column, points))
    levels = np.arange(heights)[::-1, None]
    dots = (low <= levels) & (levels <= high)
    if is_plain:
        return ["".join(" *"[dot] for dot in row) for row in dots.tolist()]
    cells = (dots.reshape(_ROWS, 4, width, 2) * _BRAILLE_BITS[:, None]).sum(axis=(1, 3))
    return ["".join(chr(0x2800 + cell) for cell in row) for row in cells.tolist()]
