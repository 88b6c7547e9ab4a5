"""What a comparison counts, and the figures that follow. Counts of records add up."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from statistics import fmean

FEWEST_BEATS = 20
"""A record with fewer V, or S, beats is left out of the mean sensitivity."""


@dataclass(frozen=True)
class Matches:
    """`found` and `confirmed` differ only for episodes, of which one may overlap several."""

    reference: int = 0
    found: int = 0
    """Of the reference's, those that afstream has too."""
    called: int = 0
    confirmed: int = 0
    """Of afstream's, those that the reference has too."""

    def __add__(self, other: "Matches") -> "Matches":
        return Matches(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def se(self) -> float | None:
        return self.found / self.reference if self.reference else None

    @property
    def ppv(self) -> float | None:
        return self.confirmed / self.called if self.called else None


@dataclass(frozen=True)
class Counts:
    """Durations are counted in windows. What a reference cannot judge stays at zero."""

    beat: Matches = Matches()
    v: Matches = Matches()
    s: Matches = Matches()
    af: Matches = Matches()
    af_episode: Matches = Matches()
    flutter: Matches = Matches()
    vf: Matches = Matches()
    """Ventricular flutter and fibrillation, against the finding "ventricular"."""
    vf_episode: Matches = Matches()
    vf_as_other: int = 0
    """Its windows that were read as "other", and so raised no doubt."""

    def __add__(self, other: "Counts") -> "Counts":
        names = (field.name for field in fields(self))
        return Counts(**{name: getattr(self, name) + getattr(other, name) for name in names})

    @property
    def matches(self) -> dict[str, Matches]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Matches)}

    def figures(self) -> dict[str, float | None]:
        """Return shares from 0 to 1, with None where there was nothing to count."""
        shares: dict[str, float | None] = {}
        for name, matches in self.matches.items():
            shares |= {f"{name}_se": matches.se, f"{name}_ppv": matches.ppv}
        windows = self.vf.reference
        return shares | {"vf_as_other": self.vf_as_other / windows if windows else None}


def pooled_figures(records: Sequence[Counts]) -> dict[str, float | None]:
    """Return the figures of the sum. `v_se` and `s_se` are means, so that no one patient rules."""
    figures = sum(records, Counts()).figures()
    for name in ("v", "s"):
        matches = [record.matches[name] for record in records]
        each = [m.found / m.reference for m in matches if m.reference >= FEWEST_BEATS]
        figures[f"{name}_se_pooled"] = figures[f"{name}_se"]
        figures[f"{name}_se"] = fmean(each) if each else None
    return figures
