"""A month of live recording on a poor link, and a week of it in the window.

python -m tests.benchmarks.soak [--days 30] [--window-days 7]

Stalls and unpluggings are timed by the clock, so to run flat out, the cable and the clock are
simulated. The emulated board, and all from the link to the results, are the real ones. A day takes
130 MB of the temporary folder. Needs Linux, for the memory figure. The window's caches take
about two days to fill, which in a short run passes for growth.
"""

import argparse
import itertools
import math
import os
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from afstream.devices.olimex import Olimex
from afstream.devices.port import PortLostError
from afstream.devices.protocol import Setup
from afstream.engine.tables import Tables
from afstream.engine.trend.aggregate import aggregate
from afstream.errors import AfstreamError
from afstream.live.alarms import Limits
from afstream.live.session import LiveSession
from afstream.live.state import LiveOptions
from afstream.live.watch import Watch
from afstream.recordings.opening import open_recording
from afstream.results.folder import open_results
from afstream.results.spans import finding_spans
from replay.emulator import Emulator
from replay.faults import Faults
from replay.player import FLAT_OUT
from replay.resampled import Resampled
from tests.replay.memory import InMemory
from tests.shared import DATA

HOUR = DATA / "ltafdb-hours/10"
FS_HZ = 250
DAY_S = 86_400
BOARD_DRIFT = 50e-6
FAULT_EVERY_S = 900
PORT_BUFFER_BYTES = 51_000
MOST_BACKLOG_S = 1800
MOST_SHIFT_S = 0.1
MOST_GROWTH = 1.1
MOST_DAILY_GROWTH_MB = 2.0
MOST_SLOWING = 1.25
OTHER_THRESHOLD = 0.08


class Cable(Emulator):
    """An Olimex shield with its port and the host's clock. Time passes as the port is read."""

    def __init__(self, recording, fault_every_s=FAULT_EVERY_S):
        faults = Faults(drop_share=0.001)
        super().__init__(recording, "olimex", None, speed=FLAT_OUT, loop=True, faults=faults)
        self.now_s = 0.0
        self.delivered_bytes = 0
        self.faults = Counter()
        self.is_paced = False
        """Whether it sends steadily, in real time."""
        self.backlog_s = lambda: 0
        self._fault_every_s = fault_every_s
        self._timing = np.random.default_rng(1)
        self._back_s = 0.0
        self._reads = self._script()
        self._player.play()

    def open(self, *_):
        if self.now_s < self._back_s:
            self._pass(0.25)
            self._power_on()
            raise AfstreamError("there is no such port.")
        return self

    def read(self):
        while self.backlog_s() > MOST_BACKLOG_S:
            time.sleep(0.05)
        data = next(self._reads)
        if data is None:
            raise PortLostError
        self.delivered_bytes += len(data)
        return data

    def close(self):
        pass

    def _pass(self, seconds):
        """Return what the board sends meanwhile. The last bytes take up to 16 ms to arrive."""
        self.now_s += seconds
        sent_s = self.now_s - self._timing.uniform(0, 0.016)
        due, data = int(sent_s * FS_HZ * (1 + BOARD_DRIFT)), b""
        while self._played < due:
            data += self._frames(self._player.take((due - self._played) / FS_HZ))
        return data

    def _steady(self, seconds):
        for _ in range(round(seconds / 0.05)):
            time.sleep(0.05 * self.is_paced)
            yield self._pass(0.05)

    def _held(self, seconds):
        """The link keeps its bytes while the host goes on asking. Return them."""
        polls = int(np.ceil(seconds / 0.45))
        for _ in range(polls - 1):
            self.now_s += seconds / polls
            yield b""
        return self._pass(seconds / polls)

    def _script(self):
        for fault in itertools.cycle(["unplugging", "stall", "host stopped", "dropout"]):
            until_s = self.now_s + self._fault_every_s
            yield from self._steady(5)
            while self.now_s < until_s or self.is_paced:
                if self.is_paced:
                    yield from self._steady(1)
                else:
                    yield (yield from self._held(2.0))
            yield from self._steady(5)
            self.faults[fault] += 1
            if fault == "unplugging":
                self._back_s = self.now_s + self._timing.uniform(2, 60)
                yield None
            elif fault == "stall":
                yield (yield from self._held(self._timing.uniform(3, 10)))
            elif fault == "host stopped":
                yield self._pass(self._timing.uniform(15, 40))[:PORT_BUFFER_BYTES]
            else:
                yield from self._held(self._timing.uniform(0.5, 20))


@contextmanager
def connected(cable):
    patches = {
        "afstream.devices.link.Port": cable.open,
        "afstream.devices.link.RETRY_S": 0,
        "afstream.live.acquisition.POLL_S": 0,
        "afstream.live.acquisition.clock_s": lambda: cable.now_s,
    }
    with ExitStack() as stack:
        for name, stand_in in patches.items():
            stack.enter_context(patch(name, stand_in))
        yield


def options_for(folder, duration_s=None):
    choices = {"fs_hz": FS_HZ, "channels": (1, 2), "duration_s": duration_s}
    return LiveOptions(port=str(folder / "none"), device="olimex", folder=folder, **choices)


def the_hour():
    with open_recording(HOUR) as hour:
        resampled = Resampled(hour, FS_HZ)
        return InMemory(resampled.read(0, resampled.info.length), FS_HZ)


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def medians_mb(memory, step_s, count):
    """Return the median of each step, from pairs of a time in the recording and the memory then."""
    times_s, mb = np.array(memory).T
    return [np.median(mb[times_s // step_s == step]) for step in range(count)]


def listed(values):
    return ", ".join(f"{value:.1f}" for value in values)


def counts_of(cable, source):
    mv = (source.samples - cable._offset) * cable._to_mv
    return Olimex(Setup()).decode(cable.board.encode(mv, np.arange(len(mv)))).counts[:, :2] - 512


def compare(header, truth):
    """Return how many samples are there, how many are wrong, and the largest shift in time.

    The shift may change only across a gap. Any other difference makes a sample wrong.
    """
    found = wrong = shift = worst = 0
    with open_recording(header) as recording:
        is_after_gap = False
        for start in range(0, recording.info.length, 600 * FS_HZ):
            chunk = recording.read(start, start + 600 * FS_HZ)
            known = np.flatnonzero(~np.isnan(chunk[:, 0]))
            for index, at in enumerate(np.split(known, np.flatnonzero(np.diff(known) > 20) + 1)):

                def misfits(shift, rows, chunk=chunk, start=start):
                    return (chunk[rows] != truth[(start + rows + shift) % len(truth)]).any(1).sum()

                if len(at) and (index or at[0] or is_after_gap) and misfits(shift, at[:500]):
                    near = sorted(range(shift - 300, shift + 300), key=lambda s: abs(s - shift))
                    shift = min(near, key=lambda each: misfits(each, at[:500]))
                found, wrong = found + len(at), wrong + misfits(shift, at)
                worst = max(worst, abs(shift))
            is_after_gap = np.isnan(chunk[-1, 0])
    return found, wrong, worst / FS_HZ


def record(cable, folder, duration_s):
    """Return the session, and the memory in use as the recording grew."""
    with connected(cable):
        session = LiveSession(options_for(folder, duration_s))
        cable.backlog_s = lambda: 0 if session.failure else cable.now_s - session.analysed_s
        watch, memory = Watch(session, Limits()), []
        session.start()
        while not session.wait(0.25):
            watch.poll()
            memory.append((session.analysed_s, resident_mb()))
    if session.failure:
        raise session.failure
    return session, memory


def month(folder, days):
    source, began_s = the_hour(), time.perf_counter()
    cable = Cable(source)
    session, memory = record(cable, folder, days * DAY_S)
    wall_s = time.perf_counter() - began_s
    print(f"{days:g} days, 2 leads at 250 Hz: {wall_s:.0f} s, CPU {time.process_time():.0f} s")
    print(f"  between bursts of 2 s: {dict(cable.faults)}; 0.1 % of the frames dropped")
    found, wrong, shift_s = compare(folder / "recording.hea", counts_of(cable, source))
    print(
        f"  samples: {found:,} recorded of {cable.delivered_bytes // 17:,} delivered; {wrong} "
        f"wrong; at most {1000 * shift_s:.0f} ms from their time"
    )
    summary = session.summary
    print(
        f"  analysed: {summary.duration_s / DAY_S:g} days, {summary.readable_fraction:.1%} readable"
    )
    quarters = medians_mb(memory, days * DAY_S / 4, 4)
    print(f"  median memory in each quarter: {listed(quarters)} MB")
    return not wrong and shift_s <= MOST_SHIFT_S and quarters[-1] <= MOST_GROWTH * quarters[1]


def week(folder, days, frames):
    from tests.benchmarks.window import Driver, report

    cable, driver, times_ms, memory = Cable(the_hour()), Driver(folder), [], []
    began_s = time.perf_counter()
    with connected(cable):
        window = driver.window
        window.connect_device(options_for(folder / "live"))
        driver.run_until(lambda: window.feed)
        feed = window.feed
        cable.backlog_s = lambda: 0 if feed.failure else cable.now_s - feed.model.analysed_s
        for title, until_s in (("an hour", 3600), (f"{days:g} days", days * DAY_S)):
            cable.is_paced = False
            while cable.now_s < until_s and not feed.failure:
                driver.frame()
                memory.append((cable.now_s, resident_mb()))
                time.sleep(0.5)  # Drawing would take the time from the recording.
            cable.is_paced = True
            driver.run_until(lambda: feed.info.duration_s - feed.model.analysed_s < 30)
            timed = [driver.frame() for _ in range(frames)]
            report(f"the window after {title}", timed)
            cpu_ms = np.array(timed)[:, 1]
            print(
                f"  CPU a frame: mean {cpu_ms.mean():.1f} ms, worst {cpu_ms.max():.0f} ms; "
                f"memory {resident_mb():.0f} MB"
            )
            times_ms.append(cpu_ms.mean())
        window.close()
        failures = window.wait_until_saved()
    wall_s = time.perf_counter() - began_s
    print(f"{days:g} days in the window: {wall_s:.0f} s, CPU {time.process_time():.0f} s")
    if failures:
        raise failures[0]
    feed.poll()
    checks = levels_off(memory, days), agrees(feed.model, open_results(folder / "live"))
    return all(checks) and times_ms[1] <= MOST_SLOWING * times_ms[0]


def levels_off(memory, days):
    """Growth is taken from the second quarter to the last, since caches fill in the first."""
    quarters = medians_mb(memory, days * DAY_S / 4, 4)
    daily_mb = (quarters[3] - quarters[1]) / (days / 2)
    print(f"  median memory on each day: {listed(medians_mb(memory, DAY_S, math.ceil(days)))} MB")
    print(f"  growth: {daily_mb:.1f} MB a day, of at most {MOST_DAILY_GROWTH_MB:g}")
    return daily_mb <= MOST_DAILY_GROWTH_MB


def agrees(model, results):
    """Whether all that the window can show is what the folder holds, at either threshold."""
    manifest, end_s = results.manifest, results.manifest.end_s
    kept_mb = sum(table.nbytes for table in (model.minutes, model.episodes, model.events)) / 1e6
    print(f"  minutes, episodes and {len(model.events):,} events, kept in memory: {kept_mb:.2f} MB")
    shown = Tables(
        model.beats_between(0, end_s + 1),
        model.windows_between(0, end_s),
        *(model.minutes, model.episodes, model.events),
    )
    same = dict(zip(Tables._fields, map(is_same, shown, results.tables), strict=True))
    same["AF burden"] = model.af_burden == manifest.summary.af_burden
    spans_s = finding_spans(results.windows, results.events)
    same["shading"] = all(np.array_equal(model.spans_s[each], spans_s[each]) for each in spans_s)
    began_s = time.thread_time()
    model.set_threshold(OTHER_THRESHOLD)
    print(f"  a change of threshold: CPU {time.thread_time() - began_s:.2f} s")
    settings = replace(manifest.settings, threshold=OTHER_THRESHOLD)
    wanted, _ = aggregate(results.windows, results.beats, settings, manifest.summary)
    same["minutes at another threshold"] = is_same(model.minutes, wanted.minutes)
    same["episodes at another threshold"] = is_same(model.episodes, wanted.episodes)
    differing = [name for name in same if not same[name]]
    print(f"  differing from the result folder: {', '.join(differing) or 'nothing'}")
    return not differing


def is_same(table, other):
    return all(
        np.array_equal(table[name], other[name], equal_nan=table[name].dtype == float)
        for name in table.dtype.names
    )


def run_alone(part, *arguments):
    """In one process, memory that the first part has freed would hide growth in the second."""
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as process:
        return process.submit(part, Path(name), *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=30, help="without the window; 0 skips it")
    parser.add_argument("--window-days", type=float, default=7, help="0 skips it")
    parser.add_argument("--frames", type=int, default=400, help="in each measurement")
    arguments, passed = parser.parse_args(), []
    if arguments.days:
        passed.append(run_alone(month, arguments.days))
    if arguments.window_days:
        passed.append(run_alone(week, arguments.window_days, arguments.frames))
    print("Passed." if all(passed) else "FAILED.")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
