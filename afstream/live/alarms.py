"""The ranked alerts of a live session. They change no result."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from afstream import wording
from afstream.catalog.findings import EVENT_TYPES, URGENT
from afstream.engine.events import Alert, Beat, Now
from afstream.engine.settings import BRADYCARDIA_BPM, EPISODE_S, NO_BEATS_S, PAUSE_S, WINDOW_S
from afstream.engine.trend.rhythm_events import event_type_of
from afstream.errors import AfstreamError
from afstream.live.state import CUT_OFF, Connection

Rank = Literal["urgent", "limit", "technical"]
AlarmKind = str
"""A key of KINDS."""

CAUTION = "Nobody's safety may depend on these alerts."
KINDS: dict[AlarmKind, tuple[Rank, str]] = {
    "no_beats": ("urgent", EVENT_TYPES["no_beats"].title),
    "ventricular": ("urgent", EVENT_TYPES["vt"].title),
    "pause": ("limit", EVENT_TYPES["pause"].title),
    "low_rate": ("limit", "Low heart rate"),
    "high_rate": ("limit", "High heart rate"),
    **{
        name: ("limit", kind.title)
        for name, kind in EVENT_TYPES.items()
        if kind.urgency == "notable" and name != "pause"
    },
    "disconnected": ("technical", "Disconnected"),
    "silent": ("technical", "No data"),
    "lead_off": ("technical", "Lead off"),
    "unreadable": ("technical", "No usable signal"),
}
"""The rank and title of each, the highest first."""
LIMIT_RANGES = {
    "low_bpm": (20, 300, "low heart rate", "bpm"),
    "high_bpm": (20, 300, "high heart rate", "bpm"),
    "pause_s": (1.5, 60, "pause", "s"),
    "af_s": (1, 86_400, "length of AF", "s"),
}

_FAULTS: dict[AlarmKind, str] = {
    "disconnected": "nothing is saved until the device is back",
    "silent": "check the device's power",
    "lead_off": "check the electrodes",
}
_ATRIAL: tuple[AlarmKind, ...] = ("af", "flutter")
_SLOW: tuple[AlarmKind, ...] = ("av_block", "bradycardia")
_FROM_READINGS = ("pause", *_ATRIAL, *_SLOW)
_VF = "flutter or fibrillation"
_TITLES_BY_DETAIL = {
    _VF: EVENT_TYPES["vf"].title,
    EVENT_TYPES["wide_complex"].remark: EVENT_TYPES["wide_complex"].title,
}
_RATE_HOLDS_S = 5.0
_UNREADABLE_HOLDS_S = 10.0
_BREAK_S = 10.0
"""A rate or rhythm that returns this soon has not ended."""
_SAME_EVENT_S = 5.0


@dataclass(frozen=True, kw_only=True)
class Limits:
    """None turns an alert off."""

    low_bpm: float | None = 40.0
    high_bpm: float | None = 150.0
    pause_s: float | None = PAUSE_S
    af_s: float | None = EPISODE_S
    """How long AF or flutter must last."""

    def __post_init__(self) -> None:
        for name, (least, most, what, unit) in LIMIT_RANGES.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise AfstreamError(
                    f"The limit for the {what} must be {least:g} to {most:,g} {unit}, "
                    f"or off, not {value:g}."
                )
        if (self.low_bpm or 0) >= (self.high_bpm or math.inf):
            raise AfstreamError("The limit for the low heart rate must lie below the high one.")


@dataclass(frozen=True, slots=True)
class Alarm:
    time_s: float
    """When it began."""
    kind: AlarmKind
    rank: Rank
    detail: str
    ended_s: float | None = None
    acknowledged: bool = False
    count: int = 1
    """How often it has come since it was last acknowledged."""

    @property
    def title(self) -> str:
        is_other = self.kind == "ventricular" and self.detail in _TITLES_BY_DETAIL
        return _TITLES_BY_DETAIL[self.detail] if is_other else KINDS[self.kind][1]

    def text(self, began: str, now_s: float) -> str:
        """Return what follows the title. `began` is its start as the user tells the time."""
        length_s = (now_s if self.ended_s is None else self.ended_s) - self.time_s
        length = wording.duration(max(length_s, 0))
        when = f"since {began}, for {length}" if self.ended_s is None else f"at {began}"
        if self.ended_s is not None and self.kind != "pause" and length_s >= 1:
            when += f", seen for {length}"  # It may have gone on after the signal was lost.
        times = f"{self.count} times" if self.count > 1 else ""
        return "; ".join(filter(None, [when, "" if self.detail == _VF else self.detail, times]))


class Alarms:
    """Keeps the latest of each kind. One about the heart stays until it is over and acknowledged.

    The urgent ones follow both the engine's alerts, which miss nothing, and the provisional
    readings, so that the two never differ on screen.
    """

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._latest: dict[AlarmKind, Alarm] = {}
        self._held: dict[AlarmKind, tuple[float, float]] = {}
        """Since when, and until when, a condition has been seen."""
        self._changes: list[Alarm] = []
        self._has_fault = False

    @property
    def shown(self) -> list[Alarm]:
        """The alarms to show: those not yet acknowledged first, each group from the highest rank.

        A lost connection leads its group, since nothing else can be seen while it lasts.
        """
        latest = (self._latest[kind] for kind in KINDS if kind in self._latest)
        return sorted(
            filter(_is_shown, latest),
            key=lambda alarm: (alarm.acknowledged, alarm.kind not in CUT_OFF),
        )

    def take_changes(self) -> list[Alarm]:
        """Return each alarm as it was raised, ended or acknowledged since the last call."""
        changes, self._changes = self._changes, []
        return changes

    def acknowledge(self) -> None:
        """Acknowledge only the first alarm, so that none is dismissed unseen."""
        if (shown := self.shown) and not shown[0].acknowledged:
            self._change(replace(shown[0], acknowledged=True))

    def add_beat(self, beat: Beat) -> None:
        if not beat.rr_s:
            return
        began_s, silence = beat.time_s - beat.rr_s, self._latest.get("no_beats")
        if silence and beat.rr_s >= NO_BEATS_S and abs(began_s - silence.time_s) < _SAME_EVENT_S:
            self._change(replace(silence, time_s=round(began_s, 3), ended_s=beat.time_s))
        elif beat.rr_s >= (self.limits.pause_s or math.inf):
            self._raise("pause", began_s, f"{beat.rr_s:.1f} s", beat.time_s)

    def add_alert(self, alert: Alert) -> None:
        """Take an engine's alert, unless beats or provisional readings raise its kind sooner."""
        name = event_type_of(alert)
        if name is None or name in _FROM_READINGS or EVENT_TYPES[name].urgency == "minor":
            return
        kind, ended_s = name if name in KINDS else "ventricular", None
        if alert.kind == "ventricular_end":
            self._end("slow_v_run", alert.time_s)
            return
        if alert.duration_s:
            ended_s = alert.time_s + alert.duration_s
        run = wording.run_text(alert.beats if ended_s else None, alert.rate_bpm, alert.peak_bpm)
        detail = _VF if name == "vf" else EVENT_TYPES[name].remark or run
        self._raise(kind, alert.time_s, detail, ended_s)
        if name == "vf" and (worse := self._latest[kind]).acknowledged:
            self._change(replace(worse, acknowledged=False))

    def add_now(self, now: Now) -> None:
        time_s, finding, limits = now.time_s, now.finding, self.limits
        remark = EVENT_TYPES["no_beats"].remark
        silent_s, run_s = time_s - NO_BEATS_S - WINDOW_S, time_s - 2 * WINDOW_S
        self._follow_state("no_beats", finding == "no_beats", silent_s, time_s, remark)
        self._follow_state("ventricular", finding == "ventricular", run_s, time_s, "")
        rate_bpm = None if finding in URGENT else now.hr_bpm
        is_low = rate_bpm is not None and rate_bpm < (limits.low_bpm or 0)
        is_high = rate_bpm is not None and rate_bpm > (limits.high_bpm or math.inf)
        low, high = (f"{each or 0:g} bpm" for each in (limits.low_bpm, limits.high_bpm))
        self._follow_lasting("low_rate", is_low, time_s, _RATE_HOLDS_S, f"under {low}")
        self._follow_lasting("high_rate", is_high, time_s, _RATE_HOLDS_S, f"over {high}")
        for kind in _ATRIAL:
            break_s = 0 if finding in URGENT else _BREAK_S
            self._follow_lasting(
                kind, finding == kind, time_s, limits.af_s or math.inf, break_s=break_s
            )
        self._follow_slow(now)
        is_unreadable = finding == "unreadable" and not self._has_fault
        self._follow_lasting("unreadable", is_unreadable, time_s, _UNREADABLE_HOLDS_S, break_s=0)

    def set_connection(self, connection: Connection, time_s: float) -> None:
        self._has_fault = connection in _FAULTS
        for kind in KINDS:
            if kind == connection:
                self._raise(kind, time_s, _FAULTS[kind])
            elif kind in _FAULTS or connection not in ("streaming", "lead_off"):
                self._end(kind, time_s)  # What cannot be seen is not said to go on.
                self._held.pop(kind, None)

    def _follow_slow(self, now: Now) -> None:
        """Whoever has lowered the limit of the rate wants no alert for bradycardia above it."""
        ongoing = {alert.kind: alert for alert in now.ongoing if now.finding not in URGENT}
        if (self.limits.low_bpm or 0) < BRADYCARDIA_BPM or now.hr_bpm is None:
            ongoing.pop("bradycardia", None)
        for kind in _SLOW:
            began_s = next((each.time_s for each in ongoing.values() if each.kind == kind), None)
            detail = EVENT_TYPES[kind].remark
            self._follow_state(kind, began_s is not None, began_s or 0, now.time_s, detail)

    def _follow_state(
        self, kind: AlarmKind, is_on: bool, began_s: float, time_s: float, detail: str
    ) -> None:
        """Raise or end an alarm as soon as its condition starts or stops."""
        if not is_on:
            self._end(kind, time_s)
        elif not ((old := self._latest.get(kind)) and old.ended_s is None):
            self._raise(kind, max(began_s, 0), detail)

    def _follow_lasting(
        self,
        kind: AlarmKind,
        is_on: bool,
        time_s: float,
        holds_s: float,
        detail: str = "",
        *,
        break_s: float = _BREAK_S,
    ) -> None:
        """Raise an alarm once its condition has held for `holds_s`; end it after `break_s`."""
        since_s, last_s = self._held.get(kind, (time_s, time_s))
        old = self._latest.get(kind)
        is_raised = old and old.ended_s is None
        if is_on:
            self._held[kind] = since_s, time_s
            # If it returns while still shown as ended, it is raised again at once.
            if time_s - since_s >= holds_s or (old and _is_shown(old) and holds_s < math.inf):
                self._raise(kind, since_s, detail)
        elif kind in self._held and time_s - last_s >= (break_s if is_raised else break_s / 5):
            del self._held[kind]
            self._end(kind, last_s)

    def _raise(
        self, kind: AlarmKind, time_s: float, detail: str, ended_s: float | None = None
    ) -> None:
        old, rank = self._latest.get(kind), KINDS[kind][0]
        is_same_event = rank == "urgent" and old and abs(time_s - old.time_s) < _SAME_EVENT_S
        if old and (old.ended_s is None or is_same_event):
            self._latest[kind] = replace(old, detail=detail or old.detail)
            if old.ended_s is not None and ended_s is None:
                self._change(replace(self._latest[kind], ended_s=None))
        else:
            count = old.count + 1 if old and _is_shown(old) else 1
            self._change(Alarm(round(time_s, 3), kind, rank, detail, ended_s, count=count))

    def _end(self, kind: AlarmKind, time_s: float) -> None:
        if (old := self._latest.get(kind)) and old.ended_s is None:
            self._change(replace(old, ended_s=max(time_s, old.time_s)))

    def _change(self, alarm: Alarm) -> None:
        self._latest[alarm.kind] = alarm
        self._changes.append(alarm)


def _is_shown(alarm: Alarm) -> bool:
    return alarm.ended_s is None or not (alarm.acknowledged or alarm.rank == "technical")
