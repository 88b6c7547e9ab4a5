"""What `afstream live` shows: events on standard output; notices and status on standard error."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from datetime import timedelta
from typing import Self, TextIO

from afstream.cli import terminal
from afstream.cli.note_keys import HINT, NoteKeys, keyboard
from afstream.engine.events import Alert, Beat, Event, Window
from afstream.engine.settings import PAUSE_S, WINDOW_DELAY_S
from afstream.live.session import LiveSession
from afstream.live.state import Connection, Notice, Status
from afstream.live.urgency import Urgency
from afstream.results import wording

_LOGGED_STATUS_S = 60.0
_ENDING_S = 1.0
_BEATS_AVERAGED = 8
_STALE_BEAT_S = 10.0
_TROUBLES: dict[Connection, str] = {
    "connecting": "connecting...",
    "lead_off": "LEAD OFF",
    "silent": "NO DATA",
    "disconnected": "DISCONNECTED",
    "stopped": "completing the results...",
}


class LiveDisplay:
    """On a terminal the status line is rewritten in place; in a log it comes once a minute."""

    def __init__(self, session: LiveSession, *, as_json: bool) -> None:
        self.is_seen = True
        """False once the output has been closed. Recording does not depend on it."""
        self._session = session
        self._as_json = as_json
        terminal.console()
        self._errors = terminal.console(stderr=True)
        self._shown = 0
        self._logged_s = time.monotonic() - _LOGGED_STATUS_S / 2
        self._window: Window | None = None
        self._beats: list[Beat] = []
        self._urgency = Urgency()
        self._notes = NoteKeys(session, self._tell_at)
        self._terminal = ExitStack()
        self._pressed: Callable[[], str] | None = None

    def __enter__(self) -> Self:
        self._pressed = self._terminal.enter_context(keyboard())
        return self

    def __exit__(self, *_: object) -> None:
        self._show("")
        self._terminal.close()

    def update(self) -> None:
        if self._pressed:
            self._notes.press(self._pressed())
        for item in self._session.poll():
            if self._as_json:
                self._print(json_line(item), sys.stdout)
            if isinstance(item, Notice):
                self._tell(item)
                continue
            self._urgency.add(item)
            if isinstance(item, Alert) and not self._as_json:
                self._print(f"{self._clock(item.time_s)}  {alert_text(item)}", sys.stdout)
            elif isinstance(item, Window):
                self._window = item
            elif isinstance(item, Beat):
                self._beats = [*self._beats[1 - _BEATS_AVERAGED :], item] if item.rr_s else []
        session = self._session
        line = status_line(
            session.status, session.analysed_s, self._beats, self._window, self._urgency
        )
        if self._errors.is_interactive:
            self._show((self._notes.prompt + line)[: self._errors.width - 1])
        elif time.monotonic() - self._logged_s >= _LOGGED_STATUS_S:
            self._logged_s = time.monotonic()
            self._print(line, sys.stderr)

    def _tell(self, notice: Notice) -> None:
        if notice.kind == "failure" and self._session.wait(_ENDING_S):
            return  # The command is about to end with it.
        prefix = {"warning": "Warning: ", "failure": "Error: "}.get(notice.kind, "")
        hint = " Ctrl-C ends the recording." if notice.kind in ("connected", "disconnected") else ""
        hint += f" {HINT}" if notice.kind == "connected" and self._pressed else ""
        self._print(f"{time.strftime('%H:%M:%S')}  {prefix}{notice.message}{hint}", sys.stderr)

    def _tell_at(self, time_s: float, text: str) -> None:
        self._print(f"{self._clock(time_s)}  {text}", sys.stderr)

    def _clock(self, time_s: float) -> str:
        info = self._session.status.info
        return f"{info.start + timedelta(seconds=time_s):%H:%M:%S}" if info and info.start else ""

    def _print(self, line: str, stream: TextIO) -> None:
        self._show("")
        with self._surviving(stream):
            print(wording.printable(line), file=stream, flush=True)

    def _show(self, line: str) -> None:
        if line or self._shown:
            with self._surviving(sys.stderr):
                print(f"\r{line:{self._shown}}", end="\r", file=sys.stderr, flush=True)
            self._shown = len(line)

    @contextmanager
    def _surviving(self, stream: TextIO) -> Iterator[None]:
        try:
            yield
        except OSError:
            self.is_seen = False
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def status_line(
    status: Status,
    analysed_s: float,
    beats: list[Beat],
    window: Window | None,
    urgency: Urgency | None = None,
) -> str:
    """Return the state of things. While there is no signal, no figure is shown that may be old."""
    info, trouble = status.info, _TROUBLES.get(status.connection)
    if info is None:
        return trouble or ""
    minutes, seconds = divmod(int(info.duration_s), 60)
    parts = [f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"]
    parts.append(f"{info.fs_hz:g} Hz" if status.rate_is_final else "measuring the rate")
    if trouble:
        parts.append(trouble)
    elif urgency and urgency.alert:
        parts += _urgent_readings(info.duration_s, beats, urgency.alert, urgency.ended_s)
    elif status.rate_is_final:
        parts += _readings(info.duration_s, beats, window)
    if status.lost_s:
        parts.append(f"{status.lost_s:.2f} s lost")
    if status.rate_is_final and info.duration_s - analysed_s > 5:
        parts.append(f"analysis {wording.duration(info.duration_s - analysed_s)} behind")
    return "  ".join(parts)


def _rate(now_s: float, beats: list[Beat]) -> str:
    intervals_s = [beat.rr_s for beat in beats if beat.rr_s and beat.rr_s < PAUSE_S]
    is_fresh = len(intervals_s) > 1 and now_s - beats[-1].time_s < _STALE_BEAT_S
    return f"{60 * len(intervals_s) / sum(intervals_s):.0f} bpm" if is_fresh else "- bpm"


def _urgent_readings(
    now_s: float, beats: list[Beat], alert: Alert, ended_s: float | None
) -> list[str]:
    title, detail = wording.rhythm_alert(alert) or ("", "")
    if ended_s is not None:
        return [
            _rate(now_s, beats),
            f"{title.upper()} until {wording.duration(now_s - ended_s)} ago",
        ]
    # A run's count is that of its announcement, and so is out of date.
    what = title.upper() if alert.beats else f"{title.upper()}: {detail}"
    rate = _rate(now_s, beats) if alert.beats else "- bpm"
    return [rate, f"{what}, for {wording.duration(now_s - alert.time_s)}"]


def _readings(now_s: float, beats: list[Beat], window: Window | None) -> list[str]:
    rate = _rate(now_s, beats)
    if window is None:
        return [rate, f"rhythm follows after {WINDOW_DELAY_S:g} s"]
    return [
        rate,
        wording.FINDINGS[window.finding or "unreadable"],
        f"DAF {wording.number(window.daf_hz, '.1f', 'Hz')}",
        f"SampEn {wording.number(window.sampen, '.3f')}",
        f"signal {window.signal}",
    ]


def alert_text(alert: Alert) -> str:
    if words := wording.rhythm_alert(alert):
        return ": ".join(filter(None, words))
    length = wording.duration(alert.duration_s or 0)
    label = next((text for label, text in wording.LABELS.items() if label == alert.detail), "")
    is_attached = alert.detail in ("motion", "muscle")
    return {
        "af_onset": "AF began",
        "af_end": f"AF ended after {length}",
        "threshold_crossing": f"SampEn crossed the threshold: {label.lower()}",
        "pause": f"Pause of {alert.duration_s or 0:.1f} s",
        "lead_off": "No usable signal"
        if is_attached
        else f"Lead off: the signal is {alert.detail}",
        "lead_on": f"Usable signal again after {length}",
    }[alert.kind]


def json_line(item: Event | Notice) -> str:
    """Return an event with its fields, but for the waves, and its class as `type`."""
    return json.dumps({"type": type(item).__name__.lower(), **_values(item)}, default=_values)


def _values(item: Event | Notice) -> dict[str, object]:
    """A beat's own `type` goes by another name, since that key tells the kinds of line apart."""
    names = (field.name for field in fields(item) if field.compare)
    return {"beat_type" if name == "type" else name: getattr(item, name) for name in names}
