"""Results written from made-up events, so that their every value is known."""

import math
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np

from afstream.engine.batch import Batch
from afstream.engine.events import (
    Alert,
    Beat,
    Ectopy,
    Episode,
    HeartRate,
    LeadSummary,
    Minute,
    Spells,
    Summary,
    Window,
    verdict,
)
from afstream.engine.settings import THRESHOLD, Settings
from afstream.engine.tables import BEATS
from afstream.engine.trend.aggregate import Aggregator
from afstream.recordings.base import RecordingInfo
from afstream.results.writer import ResultWriter

FS_HZ = 128.0
RR_S = 0.75
TONE = np.sin(2 * np.pi * 6 * np.arange(100) / 50).astype(np.float32)
NOTHING = np.full(100, np.nan, np.float32)


def beat(number):
    kind = ("other", "V") if number == 5 else ("normal", "N")
    return Beat(0.5 + number * RR_S, RR_S if number else None, *kind)


def window(start_s, lead="V1", atrial=TONE, main_wave=TONE / 2, sampen=0.08):
    good = ("good", "flat")
    return Window(
        start_s,
        "af",
        lead,
        0.9,
        6.0,
        sampen,
        None,
        80.0,
        0.99,
        0.7,
        "good",
        good,
        atrial,
        main_wave,
        finding="af",
        beats=tuple(map(beat, range(*(math.ceil((start_s + s - 0.5) / RR_S) for s in (0, 2))))),
    )


def unreadable_window(start_s):
    blank = dict.fromkeys(
        ["lead", "daf_hz", "sampen", "hr_bpm", "af_probability", "f_wave_quality"]
    )
    return Window(
        start_s=start_s,
        rhythm="unreadable",
        quality=0.0,
        reason="unreadable",
        signal="flat",
        lead_signals=("flat", "flat"),
        atrial=NOTHING,
        main_wave=NOTHING,
        finding="unreadable",
        **blank,
    )


def minute(start_s, sampen):
    label = verdict(sampen, THRESHOLD)
    low, high = sampen - 0.002, sampen + 0.002
    return Minute(start_s, 80.0, 1.0, 30, 6.0, sampen, label, None, low, high, False, 1.0)


def events(minutes=2, lead="V1"):
    """AF whose SampEn rises through the threshold, with the last 4 s unreadable."""
    end_s = minutes * 60 - 4.0
    return [
        *map(beat, range(len(np.arange(0.5, end_s, RR_S)))),
        *(window(start_s, lead) for start_s in np.arange(0, end_s, 2).tolist()),
        unreadable_window(end_s),
        unreadable_window(end_s + 2),
        *(minute(60.0 * i, x) for i, x in enumerate(np.linspace(0.07, 0.1, minutes).tolist())),
        Episode(0.0, end_s, 6.0, 0.085, "paroxysmal_like", None, 80.0, True),
        Alert(end_s, "lead_off", None, "flat"),
        Alert(0.0, "af_onset", None, ""),
    ]


def summary(minutes=2, lead="V1"):
    end_s = minutes * 60 - 4.0
    rate = HeartRate(78.0, 80.0, 82.0, 10.0, 40.0)
    return Summary(
        duration_s=minutes * 60.0,
        fs_hz=FS_HZ,
        leads=(lead, "II"),
        atrial_lead=lead,
        canceller="spatiotemporal",
        readable_fraction=end_s / (minutes * 60),
        beats=len(np.arange(0.5, end_s, RR_S)),
        af_burden=1.0,
        af_s=end_s,
        flutter_s=0.0,
        episodes=1,
        short_runs=0,
        longest_episode_s=end_s,
        pauses=0,
        longest_pause_s=None,
        longest_pause_at_s=None,
        heart_rate=rate,
        heart_rate_in_af=rate,
        heart_rate_outside_af=None,
        windows_used=int(end_s / 2),
        daf_hz=6.0,
        sampen=0.085,
        label="paroxysmal_like",
        reason=None,
        minutes_by_label={"paroxysmal_like": minutes // 2, "persistent_like": (minutes + 1) // 2},
        beats_by_type={"N": len(np.arange(0.5, end_s, RR_S)) - 1, "S": 0, "V": 1, "P": 0, "Q": 0},
        ventricular_ectopy=Ectopy(1, 0, 0, 0.0, None, None, None, None),
        supraventricular_ectopy=Ectopy(0, 0, 0, 0.0, None, None, None, None),
        **dict.fromkeys(["ventricular", "no_beats", "flutter"], Spells(0, 0.0, None, None)),
        ventricular_fibrillation_s=0.0,
        flutter_burden=0.0,
    )


def info(path, minutes=2, lead="V1", **changes):
    stated = {
        "name": path.stem,
        "format": "WFDB",
        "fs_hz": FS_HZ,
        "leads": (lead, "II"),
        "length": int(minutes * 60 * FS_HZ),
        "start": datetime(2024, 2, 29, 23, 59, 30),
    }
    return RecordingInfo(path=path, **stated | changes)


def write_record(header, minutes=2, beats_s=None):
    """Write a WFDB record of the right shape, with a spike at each beat."""
    counts = np.zeros((int(minutes * 60 * FS_HZ), 2), "<i2")
    beats_s = np.arange(0.5, minutes * 60, RR_S) if beats_s is None else np.array(beats_s)
    counts[(beats_s * FS_HZ).astype(int)] = 200
    header.parent.mkdir(parents=True, exist_ok=True)
    counts.tofile(header.with_suffix(".dat"))
    signals = [f"{header.stem}.dat 16 200/mV 16 0 0 0 0 {lead}\n" for lead in ("V1", "II")]
    header.write_text(f"{header.stem} 2 {FS_HZ:g} {len(counts)}\n" + "".join(signals), "ascii")
    return header


def write_results(folder, minutes=2, lead="V1", header=None, simulated=False, **changes):
    described = info(header or folder.parent / "made.hea", minutes, lead, **changes)
    with ResultWriter(folder) as writer:
        writer.write(Batch.of(events(minutes, lead)))
        writer.finish(summary(minutes, lead), Settings(), described, simulated=simulated)
    return folder


def eventful():
    """Return the events and summary of 3 minutes, as the engine would give them.

    They hold a run of 7 V at 20 s, flutter from 40 to 80 s, ventricular fibrillation from 100 to
    110 s, and silence from 129.5 to 150 s. The first reading of the S at 10 s is N.
    """
    usual_s = [
        t for t in np.arange(0.5, 180) if not (20 < t < 22 or 100 < t < 110 or 130 < t < 150)
    ]
    types = dict.fromkeys([*usual_s, 150.0], "N") | {10.5: "S", 12.5: "P", 14.5: "Q"}
    types |= dict.fromkeys(np.arange(20, 22, 0.3).round(1).tolist(), "V")
    times_s = sorted(map(float, types))
    rr_s = [None, *(None if t == 110.5 else round(t - s, 3) for s, t in pairwise(times_s))]
    beats = [Beat(t, rr, "normal", types[t]) for t, rr in zip(times_s, rr_s, strict=True)]
    findings = ["other"] * 90
    findings[10], findings[50:55] = "ventricular", ["ventricular"] * 5
    findings[20:40], findings[65:75] = ["flutter"] * 20, ["no_beats"] * 10
    windows = []
    for index, finding in enumerate(findings):
        start_s = 2.0 * index
        own = tuple(beat for beat in beats if start_s <= beat.time_s < start_s + 2)
        changes = {"rhythm": "not_af", "daf_hz": None, "finding": finding, "beats": own}
        changes["reason"] = None if finding == "other" else finding
        changes["flutter_bpm"] = 280.0 if finding == "flutter" else None
        changes["ventricular_fibrillation"] = 100 <= start_s < 110
        changes["silence_onset_s"] = 129.5 if start_s == 128 else None
        windows.append(replace(window(start_s, main_wave=NOTHING, sampen=None), **changes))
    batch, whole = aggregated(windows)
    first_readings = [replace(beat, type=beat.type.replace("S", "N")) for beat in beats]
    return replace(batch, new_beats=BEATS.of_records(first_readings)).events(), whole


def aggregated(windows, threshold=THRESHOLD, leads=("V1", "II")):
    """Return windows as one batch with all that follows from them, and their summary."""
    batch, aggregator = Batch.of(windows), Aggregator(Settings(threshold=threshold))
    derived = aggregator.push(batch.windows, batch.beats) + aggregator.finish()
    whole = aggregator.summary(2.0 * len(windows), FS_HZ, leads, "spatiotemporal")
    return replace(batch, derived=derived), whole


def write_eventful(folder):
    told, whole = eventful()
    beats_s = [event.time_s for event in told if isinstance(event, Beat)]
    header = write_record(folder.parent / "made.hea", 3, beats_s)
    with ResultWriter(folder) as writer:
        writer.write(Batch.of(told))
        writer.finish(whole, Settings(), info(header, 3, start=None), simulated=False)
    return folder


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


def write_doubtful(folder):
    """Results whose two leads give opposite verdicts."""
    by_lead = (
        LeadSummary("V1", 0.085, 6.0, 0.7, "paroxysmal_like"),
        LeadSummary("II", 0.09, 6.2, 0.5, "persistent_like"),
    )
    changes = {"sampen_low": 0.083, "sampen_high": 0.086, "borderline": True, "f_wave_uv": 42.0}
    changes |= {"atrial_rate_bpm": 360.0, "cycle_length_ms": 166.7, "harmonic_decay": 1.25}
    whole = replace(
        summary(), leads_disagree=True, by_lead=by_lead, organization_index=0.55, **changes
    )
    with ResultWriter(folder) as writer:
        writer.write(Batch.of(events()))
        writer.finish(whole, Settings(), info(write_record(folder.parent / "made.hea")))
    return folder
