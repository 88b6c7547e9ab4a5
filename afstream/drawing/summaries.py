"""Panels that sum up a stretch of time, and so have no time axis."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from afstream.catalog.findings import LABELS, VERDICTS
from afstream.drawing import spectra
from afstream.drawing.style import COLOUR, GREY, INK, say_absent
from afstream.drawing.trends import MOST_VECTOR_DOTS, View
from afstream.engine.settings import MINUTE_S


def _spectrum(axes: Axes, view: View) -> None:
    """Each class gets a curve, since the mean of two peaks would show neither."""
    axes.set_title("Atrial spectrum in AF", y=1, pad=3)
    axes.set(xlabel="Frequency (Hz)", ylabel="Relative power", xlim=spectra.BAND_HZ)
    windows, minutes = view.windows, view.minutes
    if not (is_af := (windows["rhythm"] == "af") & (windows["lead"] != "")).any():
        say_absent(axes, "No AF was found")
        return
    power, starts_s = spectra.window_spectra(view.results, windows), windows["start_s"]
    minute_s = np.where(np.isfinite(windows["sampen"]), starts_s // MINUTE_S * MINUTE_S, np.nan)
    classes = {
        label: np.isin(minute_s, minutes["start_s"][minutes["label"] == label])
        for label in VERDICTS
    }
    found = {label: own for label, own in classes.items() if own.any()} or {"undetermined": is_af}
    for label, own in found.items():
        mean = spectra.by_column(power[own], 1)[0]
        axes.plot(spectra.HZ, mean, color=COLOUR[label], label=LABELS[label])
    axes.set_ylim(0, 1.35 * axes.get_ylim()[1])
    tight = {"handlelength": 0, "handletextpad": 0, "labelspacing": 0.2, "borderaxespad": 0.1}
    axes.legend(loc="upper right", fontsize=6.5, labelcolor="linecolor", **tight)


def _poincare(axes: Axes, view: View) -> None:
    axes.set_title("Poincaré plot", y=1, pad=3)
    axes.set(xlabel="RR (ms)", ylabel="Next RR (ms)")
    rr_ms = 1000 * view.beats["rr_s"]
    if not np.isfinite(rr_ms[:-1] + rr_ms[1:]).any():
        say_absent(axes, "Not measured here")
        return
    top, is_many = max(1.05 * np.nanpercentile(rr_ms, 99.8), 1200), len(rr_ms) > MOST_VECTOR_DOTS
    axes.plot([0, top], [0, top], color=GREY, linewidth=0.4)
    size = 1 if is_many else 2.5
    axes.plot(rr_ms[:-1], rr_ms[1:], ".", color=INK, ms=size, mew=0, alpha=0.5, rasterized=is_many)
    axes.set(xlim=(0, top), ylim=(0, top), aspect="equal", anchor="W")
    axes.locator_params(nbins=3)


SUMMARIES: dict[str, Callable[[Axes, View], None]] = {"spectrum": _spectrum, "poincare": _poincare}
