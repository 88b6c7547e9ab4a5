"""The measures, by the name of their column: title, unit, precision and meaning."""

from collections.abc import Callable
from typing import NamedTuple


class Measure(NamedTuple):
    title: str
    unit: str
    shown: int
    """Decimals in text. A comparison of two ranges shows one more."""
    stored: int
    """Decimals in the tables."""
    meaning: str = ""
    """For the report's list of terms."""
    scale: float = 1.0
    """From the stored value to `unit`."""
    of_daf: Callable[[float], float] | None = None
    """Gives it from the DAF. Any other of F_WAVE_MEASURES is the mean of the windows' values."""

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def text(self, value: float) -> str:
        gap = "" if self.unit.startswith("/") else " "
        return f"{value * self.scale:.{self.shown}f}{gap}{self.unit}".rstrip()


F_WAVE_MEASURES = {
    "f_wave_uv": Measure("F-wave amplitude", "µV", 0, 1, "The RMS of the f-waves between beats."),
    "atrial_rate_bpm": Measure("Atrial rate", "/min", 0, 1, of_daf=lambda hz: 60 * hz),
    "cycle_length_ms": Measure(
        "Cycle length", "ms", 0, 1, "The time of one f-wave.", of_daf=lambda hz: 1000 / hz
    ),
    "harmonic_decay": Measure(
        "Harmonic decay", "", 2, 3, "The log of the amplitude at the DAF over that at twice it."
    ),
    "organization_index": Measure(
        "Organization index", "", 2, 4, "The share of the power at the DAF and its harmonics."
    ),
}
"""What minutes, episodes and the summary say of the f-waves, besides DAF and SampEn."""

MEASURES = {
    "af_burden": Measure("AF burden", "%", 0, 4, scale=100),
    "hr_bpm": Measure("Heart rate", "bpm", 0, 1),
    "hr_in_af_bpm": Measure("Heart rate in AF", "bpm", 0, 1),
    "daf_hz": Measure("DAF", "Hz", 1, 3, "Dominant atrial frequency: f-waves a second."),
    "sampen": Measure(
        "SampEn",
        "",
        3,
        6,
        "Sample entropy of the main atrial wave. It is low when the atria are organized, as in AF "
        "that ends by itself, and follows the DAF closely.",
    ),
    **F_WAVE_MEASURES,
}
