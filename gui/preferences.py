"""What the window remembers between runs, as a JSON file.

A later release may add keys, but never changes the meaning of one. A value that this release does
not understand falls back to its default, and keys that it does not know are kept.
"""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from afstream.engine.settings import THRESHOLD, Canceller
from afstream.errors import AfstreamError
from afstream.live.alarms import LIMIT_RANGES, Limits
from afstream.results.typed_json import from_json, to_json
from afstream.writing import explain_write_errors, replacing

FORMAT_VERSION = 1
MOST_RECENT = 6
THRESHOLD_RANGE = (0.001, 2.0)

ThemeName = Literal["system", "light", "dark"]


@dataclass(kw_only=True)
class Preferences:
    theme: ThemeName = "system"
    sound: bool = False
    threshold: float = THRESHOLD
    canceller: Canceller | None = None
    results_folder: str = ""
    """Empty means afstream-results in the home folder."""
    recent: tuple[str, ...] = ()
    rates_hz: dict[str, float] = field(default_factory=dict)
    """The rates that were given for recent files which state none."""
    device_form: dict[str, str] = field(default_factory=dict)
    geometry: str = ""
    splitters: dict[str, tuple[int, ...]] = field(default_factory=dict)
    paper_mm_per_s: float = 25.0
    alert_limits: dict[str, float | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not THRESHOLD_RANGE[0] <= self.threshold <= THRESHOLD_RANGE[1]:
            raise ValueError("the threshold is out of range")
        _ = self.limits  # Refuses bad ones at once.

    @property
    def limits(self) -> Limits:
        return Limits(
            **{key: each for key, each in self.alert_limits.items() if key in LIMIT_RANGES}
        )

    @limits.setter
    def limits(self, limits: Limits) -> None:
        self.alert_limits = self.alert_limits | asdict(limits)

    @property
    def home(self) -> Path:
        """Where results and live recordings go. Documents is avoided: it is often in a cloud."""
        return Path(self.results_folder or Path.home() / "afstream-results")

    def add_recent(self, path: str, fs_hz: float | None) -> None:
        self.recent = (path, *(each for each in self.recent if each != path))[:MOST_RECENT]
        rates_hz = self.rates_hz | ({path: fs_hz} if fs_hz else {})
        self.rates_hz = {each: rate for each, rate in rates_hz.items() if each in self.recent}


class PreferenceFile:
    """Writes only what this run has changed, so that it undoes no other run's or release's."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._saved: dict[str, Any] = {}

    def load(self) -> Preferences:
        valid = to_json(Preferences())
        with suppress(OSError):
            for key, value in (self._read() or {}).items():
                with suppress(ValueError, AfstreamError):
                    from_json(Preferences, valid | {key: value})
                    valid[key] = value
        preferences = from_json(Preferences, valid)
        self._saved = to_json(preferences)
        return preferences

    def save(self, preferences: Preferences) -> None:
        """Raises AfstreamError if the file cannot be written, or is there and cannot be read."""
        values = to_json(preferences)
        if changed := {key: new for key, new in values.items() if self._saved.get(key) != new}:
            with explain_write_errors(self.path):
                if (stored := self._read()) is None:
                    self.path.replace(self.path.with_suffix(".damaged"))
            content = {"version": FORMAT_VERSION} | (stored or {}) | changed
            with replacing(self.path) as draft:
                draft.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
            self._saved = values

    def _read(self) -> dict[str, Any] | None:
        """Return None if the file is damaged."""
        try:
            content = json.loads(self.path.read_bytes())
        except FileNotFoundError:
            return {}
        except (ValueError, RecursionError):
            return None
        return content if isinstance(content, dict) else None
