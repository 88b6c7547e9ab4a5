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

from afstream import wording
from afstream.catalog.findings import FINDINGS
from afstream.cli import terminal
from afstream.cli.note_keys import HINT, NoteKeys, keyboard
from afstream.engine.events import Alert, Now
from afstream.live.alarms import CAUTION, Alarm, Limits
from afstream.live.session import LiveSession
from afstream.live.state import CUT_OFF, Connection, Notice, Status
from afstream.live.watch import News, Present, Watch

_LOGGED_STATUS_S = 60.0
_ENDING_S = 1.0
_USUAL_BACKLOG_S = 5.0
_MARKS = {"urgent": "!!!", "limit": "!!", "technical": "!"}
_TROUBLES: dict[Connection, str] = {
    "connecting": "connecting...",
    "lead_off": "LEAD OFF",
    "silent": "NO DATA",
    "disconnected": "DISCONNECTED",
    "stopped": "completing the results...",
}


class LiveDisplay:
    """On a terminal the status line is rewritten in place; in a log it comes once a minute, and
    with each new finding.
    """

    def __init__(self, session: LiveSession, limits: Limits, *, as_json: bool) -> None:
        self.is_seen = True
        """False once the output has been closed. Recording does not depend on it."""
        self._session = session
        self._as_json = as_json
        terminal.console()
        self._errors = terminal.console(stderr=True)
        self._shown = 0
        self._logged_s = time.monotonic() - _LOGGED_STATUS_S / 2
        self._logged_finding: str | None = None
        self._watch = Watch(session, limits)
        self._notes = NoteKeys(session, self._tell_at, self._watch.alarms.acknowledge)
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
        watch = self._watch
        for item in watch.poll():
            if watch.is_old(item):
                continue
            if self._as_json:
                self._print(json_line(item), sys.stdout)
            if isinstance(item, Notice):
                self._tell(item)
            elif isinstance(item, Alarm) and item.rank != "technical":
                self._tell_of(item)
            elif isinstance(item, Alert) and not self._as_json:
                self._print(f"{self._clock(item.time_s)}  {alert_text(item)}", sys.stdout)
        present, alarms = watch.present, watch.alarms.shown
        line = status_line(watch.status, self._session.analysed_s, present, watch.bridged_s)
        line = self._waiting(alarms) + line
        finding = (present and present.finding) or self._logged_finding
        is_due = time.monotonic() - self._logged_s >= _LOGGED_STATUS_S
        if self._errors.is_interactive:
            self._show((self._notes.prompt + line)[: self._errors.width - 1])
        elif is_due or finding != self._logged_finding:
            self._logged_s, self._logged_finding = time.monotonic(), finding
            self._print(line, sys.stderr)

    def _waiting(self, alarms: list[Alarm]) -> str:
        """Return the first alert that waits to be acknowledged. A lead-off shows anyway."""
        waiting = [each for each in alarms if each.rank != "technical" or each.kind in CUT_OFF]
        waiting = [each for each in waiting if not each.acknowledged]
        if not waiting:
            return ""
        first, more = waiting[0], f" +{len(waiting) - 1}" * (len(waiting) > 1)
        when = f"{'since' if first.ended_s is None else 'at'} {self._clock(first.time_s)}"
        return f"[{_MARKS[first.rank]} {first.title.upper()} {when}{more}]  "

    def _tell_of(self, alarm: Alarm) -> None:
        info = self._watch.status.info
        text = alarm.text(self._clock(alarm.time_s), info.duration_s if info else alarm.time_s)
        state = "Acknowledged:" if alarm.acknowledged else _MARKS[alarm.rank]
        self._print(f"{time.strftime('%H:%M:%S')}  {state} {alarm.title} {text}", sys.stderr)

    def _tell(self, notice: Notice) -> None:
        if notice.kind == "failure" and self._session.wait(_ENDING_S):
            return  # The command is about to end with it.
        prefix = {"warning": "Warning: ", "failure": "Error: "}.get(notice.kind, "")
        hint = " Ctrl-C ends the recording." if notice.kind in ("connected", "disconnected") else ""
        if notice.kind == "connected":
            hint += f" {HINT} {CAUTION}" if self._pressed else f" {CAUTION}"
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
    status: Status, analysed_s: float, present: Present | None, bridged_s: float = 0.0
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
    elif present:
        parts += _readings(present)
    if status.lost_s:
        parts.append(f"{status.lost_s:.2f} s lost")
    if bridged_s:
        parts.append(f"{bridged_s:.2f} s bridged")
    if status.rate_is_final and info.duration_s - analysed_s > _USUAL_BACKLOG_S:
        parts.append(f"analysis {wording.duration(info.duration_s - analysed_s)} behind")
    return "  ".join(parts)


def _readings(present: Present) -> list[str]:
    parts, window = [f"{wording.number(present.hr_bpm, '.0f')} bpm"], present.confirmation
    if present.finding is None:
        parts.append("reading the rhythm")
    else:
        parts.append(FINDINGS[present.finding].title + ("" if window else " (provisional)"))
    if window and window.finding == "af":
        parts.append(f"DAF {wording.number(window.daf_hz, '.1f', 'Hz')}")
        parts.append(f"SampEn {wording.number(window.sampen, '.3f')}")
    if present.signal:
        parts.append(f"signal {present.signal}")
    return parts


def alert_text(alert: Alert) -> str:
    return ": ".join(filter(None, wording.alert_words(alert)))


def json_line(item: News) -> str:
    """Return an event with its fields, but for the waves, and its class as `type`."""
    mark = {"provisional": True} if isinstance(item, Now) else {}
    content = {"type": type(item).__name__.lower(), **mark, **_values(item)}
    return json.dumps(content, default=_values)


def _values(item: News) -> dict[str, object]:
    """A beat's own `type` goes by another name, since that key tells the kinds of line apart."""
    names = (field.name for field in fields(item) if field.compare)
    return {"beat_type" if name == "type" else name: getattr(item, name) for name in names}
