"""How quickly the window answers, with the benchmark day loaded and live with 12 leads.

A frame is all that the window's thread does for one step: the input, the timer's work and the
painting. Without a display, Qt paints offscreen. The live part needs a pseudo-terminal.
"""

import argparse
import bisect
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from afstream.review import edits
from gui import system
from tests.benchmarks.day import MINUTE, write_holter

FRAME_TARGET_MS = 25
BUSY_TARGET_MS = 33
"""During an analysis or an edit."""


class Driver:
    """Runs the window's timer by hand, at its usual pace, so that each frame can be timed."""

    def __init__(self, folder):
        system.prepare(needs_display=sys.platform != "linux" or "DISPLAY" in os.environ)
        from gui.application import start_qt
        from gui.preferences import Preferences
        from gui.window import TICK_MS, USUAL_SIZE, MainWindow

        self.application = start_qt()
        self.window = MainWindow(Preferences(results_folder=str(folder)))
        self.window.timer.stop()
        self.window.resize(USUAL_SIZE)
        self.window.show()
        self._tick_s = TICK_MS / 1000
        self._began_s = 0.0

    def frame(self, step=lambda: None):
        """Return the frame's milliseconds by the clock, and of the thread's CPU."""
        time.sleep(max(self._began_s + self._tick_s - time.perf_counter(), 0))
        self._began_s, cpu_s = time.perf_counter(), time.thread_time()
        step()
        self.window.tick()
        for _ in range(2):  # A scene asks for its repaint from the event loop.
            self.application.processEvents()
        return 1000 * (time.perf_counter() - self._began_s), 1000 * (time.thread_time() - cpu_s)

    def run_until(self, condition):
        frames = [self.frame()]
        while not condition():
            if errors := [each for each in self.window.banners.messages if each.level == "error"]:
                raise SystemExit(errors[0].text)
            frames.append(self.frame())
        return frames

    def open(self, path, condition):
        """Return the seconds from opening a path to the frame in which the condition holds."""
        window, began_s = self.window, time.perf_counter()
        window.open_file(str(path))
        self.run_until(lambda: window.opening is None and condition(window.page))
        return time.perf_counter() - began_s


def report(title, frames, target_ms=FRAME_TARGET_MS):
    wall_ms, cpu_ms = np.array(frames).T
    print(
        f"{title:40} median {np.median(wall_ms):5.1f} ms, 95 % {np.percentile(wall_ms, 95):5.1f} ms"
        f" (CPU {np.percentile(cpu_ms, 95):4.1f} ms), "
        f"{np.mean(wall_ms <= target_ms):4.0%} within {target_ms} ms",
        flush=True,
    )


def has_trend_points(page):
    return np.isfinite(page.monitor.trend.sampen.line.values).any()


def is_complete(page):
    return page.feed.results is not None and page.is_current


def opening(driver, header):
    first_s = driver.open(header, has_trend_points)
    print(f"{'first trend points':40} {first_s:.2f} s after opening", flush=True)
    began_s, page = time.perf_counter(), driver.window.page
    report("while it is analysed", driver.run_until(lambda: is_complete(page)), BUSY_TARGET_MS)
    print(f"{'whole analysis':40} {first_s + time.perf_counter() - began_s:.1f} s")
    print(f"{'reopening the results':40} {driver.open(page.feed.results.path, is_complete):.2f} s")


def seeking(driver, count):
    page, waits_ms = driver.window.page, []
    for time_s in np.random.default_rng(0).uniform(0, page.feed.info.duration_s, count):
        driver.frame()  # The seek comes just after a frame, which is the worst moment.
        began_s = time.perf_counter()
        page.transport.seek(time_s)
        driver.run_until(lambda: page.is_current)
        waits_ms.append(1000 * (time.perf_counter() - began_s))
    median, most, worst = np.percentile(waits_ms, [50, 95, 100])
    title = "a seek, until painted"
    print(f"{title:40} median {median:5.1f} ms, 95 % {most:5.1f} ms, worst {worst:.0f} ms")


def panning(driver, count):
    trend = driver.window.page.monitor.trend
    widths_s = {"nearly all": 0.95 * trend.whole_s, "90 min": 5400, "15 min, 2-s values": 900}
    for title, width_s in widths_s.items():
        starts_s = np.linspace(0, min(trend.whole_s - width_s, 3 * width_s), count)
        frames = [driver.frame(partial(trend.show_span, each, width_s)) for each in starts_s]
        report(f"panning the trend, {title}", frames)
    trend.show_whole()


def playing(driver, count):
    transport = driver.window.page.transport
    for speed in (1, 1000):
        transport.seek(0)
        transport.speed.choose(speed)
        transport.player.play()
        report(f"playing at {speed}×", [driver.frame() for _ in range(count)])
        transport.player.pause()


def reviewing(driver, count):
    page = driver.window.page
    page.switch_layout()
    driver.run_until(lambda: page.is_current)
    review, transport = page.review, page.transport
    for index in range(review.views.tabs.count()):
        review.views.tabs.setCurrentIndex(index)
        for speed in (1, 1000):
            transport.seek(0)
            transport.speed.choose(speed)
            transport.player.play()
            frames = [driver.frame() for _ in range(count)]
            report(f"review, {review.views.tabs.tabText(index).lower()}, at {speed}×", frames)
            transport.player.pause()
    review.views.tabs.setCurrentIndex(0)
    driver.run_until(lambda: page.is_current)
    edition, began_s = page.feed.edition, time.perf_counter()
    page.feed.edit(edits.mark(page.feed.results, "not_af", 600, 1200))
    frames = driver.run_until(lambda: page.feed.edition != edition)
    shown_s = time.perf_counter() - began_s
    frames += driver.run_until(lambda: page.is_current)
    report("while an edit is recomputed", frames, BUSY_TARGET_MS)
    title, done_s = "the first edit", time.perf_counter() - began_s
    print(f"{title:40} shown after {shown_s:.2f} s, complete after {done_s:.2f} s")
    page.switch_layout()


def live(driver, folder, count):
    from afstream.live.state import LiveOptions
    from afstream.simulator import Fibrillation, simulate
    from replay.emulator import Emulator
    from replay.wires import PseudoTerminal
    from tests.replay.memory import InMemory

    lines, sent_s = [0], [0.0]

    class TimedTerminal(PseudoTerminal):
        def exchange(self, outgoing, wait_s):
            waiting, now_s = outgoing.count(b"\n"), time.perf_counter()
            heard = super().exchange(outgoing, wait_s)
            if sent := waiting - outgoing.count(b"\n"):
                sent_s.append(now_s)
                lines.append(lines[-1] + sent)
            return heard

    ecg, window = simulate([Fibrillation(300)], fs_hz=500, leads=12), driver.window
    with Emulator(InMemory(ecg.samples, ecg.fs_hz), "text", TimedTerminal()) as emulator:
        port = emulator.wire.name
        window.connect_device(LiveOptions(port=port, device="text", folder=folder, fs_hz=ecg.fs_hz))
        driver.run_until(lambda: window.feed.is_live and window.feed.model.analysed_s > 10)
        signal, frames, shown = window.page.monitor.signal, [], []
        assert sum(len(strip.leads) for strip in signal.strips) == 12
        for _ in range(count):
            frames.append(driver.frame())
            shown.append((time.perf_counter(), round(signal.stretch.time_s[-1] * ecg.fs_hz)))
        window.close()
        window.wait_until_saved()
    report("live, 12 leads at 500 Hz", frames)
    # Only now is the time of every line known: one may be shown before its sender has noted it.
    ages_ms = [1000 * (at_s - sent_s[bisect.bisect(lines, newest)]) for at_s, newest in shown]
    median, most = np.percentile(ages_ms, [50, 95])
    print(f"{'live, from the port to the screen':40} median {median:5.1f} ms, 95 % {most:5.1f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--frames", type=int, default=300, help="in each measurement")
    parser.add_argument("--no-live", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # Another process fills the kernel cache, so that this one still has to load the engine.
        warm_up = [sys.executable, "-m", "afstream", "analyze", MINUTE, "--out", folder]
        subprocess.run(warm_up, check=True, stdout=subprocess.DEVNULL)
        driver = Driver(folder)
        opening(driver, write_holter(folder / "day.hea", arguments.hours))
        seeking(driver, arguments.frames // 3)
        panning(driver, arguments.frames)
        playing(driver, arguments.frames)
        reviewing(driver, arguments.frames)
        if not arguments.no_live:
            live(driver, folder / "live", arguments.frames)
        driver.window.close()


if __name__ == "__main__":
    main()
