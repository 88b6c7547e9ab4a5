"""What programs and scripts that were written for the first release rely on."""

import argparse
import inspect
import json
from dataclasses import fields
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import get_args, get_type_hints
from unittest.mock import patch

import pytest

import afstream
from afstream.analysis import Result
from afstream.cli.live_display import json_line
from afstream.cli.main import COMMANDS
from afstream.cohort.table import COLUMNS
from afstream.engine import events
from afstream.engine.tables import SCHEMAS
from afstream.results.manifest import format_manifest, parse_manifest

RELEASED = """\
analyze(), in order: path
analyze(): out=None fs_hz=None lead=None assume_af=False threshold=0.087 canceller=None
analyze() needs, at most: path
sample_entropy(), in order: x m=2 r=0.25
sample_entropy() needs, at most: x
Monitor(), in order: fs_hz leads=1
Monitor(): lead=None assume_af=False threshold=0.087 canceller=None
Monitor() needs, at most: fs_hz
Result: summary minutes episodes windows beats events warnings folder
Alert(), in order: time_s kind duration_s detail
Alert() needs, at most: time_s kind duration_s detail
Beat(), in order: time_s rr_s kind
Beat() needs, at most: time_s rr_s kind
Episode(), in order: start_s end_s daf_hz sampen label reason hr_bpm sustained
Episode() needs, at most: start_s end_s daf_hz sampen label reason hr_bpm sustained
Minute(), in order: start_s hr_bpm af_fraction windows_used daf_hz sampen label reason sampen_low
    sampen_high borderline readable_fraction
Minute() needs, at most: start_s hr_bpm af_fraction windows_used daf_hz sampen label reason
    sampen_low sampen_high borderline readable_fraction
Window(), in order: start_s rhythm lead quality daf_hz sampen reason hr_bpm af_probability
    f_wave_quality signal lead_signals atrial main_wave
Window() needs, at most: start_s rhythm lead quality daf_hz sampen reason hr_bpm af_probability
    f_wave_quality signal lead_signals atrial main_wave
Monitor.push(), in order: self samples
Monitor.push() needs, at most: self samples
Monitor.flush(), in order: self
Monitor.flush() needs, at most: self
Monitor.summary(), in order: self
Monitor.summary() needs, at most: self
Result.summary: duration_s fs_hz leads atrial_lead canceller readable_fraction beats af_burden af_s
    flutter_s episodes short_runs longest_episode_s pauses longest_pause_s longest_pause_at_s
    heart_rate heart_rate_in_af heart_rate_outside_af windows_used daf_hz sampen label reason
    minutes_by_label
Monitor: push flush summary
rhythm, exactly: af not_af unreadable
label, exactly: paroxysmal_like persistent_like no_af undetermined
beat kind, exactly: normal other
reason: unreadable flutter noise weak_f_waves band_edge residue too_short
alert kind: af_onset af_end threshold_crossing pause lead_off lead_on
afstream analyze: records --out --fs --lead --assume-af --threshold=0.087 --canceller
    --canceller:spatiotemporal --canceller:svd --canceller:average --jobs --scheduler --force
afstream analyze needs, at most: records out
afstream demo: --out --lead --assume-af --threshold=0.087 --canceller --canceller:spatiotemporal
    --canceller:svd --canceller:average
afstream demo needs, at most:
afstream info: record --fs
afstream info needs, at most: record
afstream report: results --out --annotations
afstream report needs, at most: results
afstream live: port --device --device:text --device:olimex --device:cyton --device:protocentral
    --device:bitalino --device:chords --out --duration --json --fs --trust-fs --baud --channels=()
    --gain --uv-per-count --lead --assume-af --threshold=0.087 --canceller
    --canceller:spatiotemporal --canceller:svd --canceller:average
afstream live needs, at most: port device out
afstream ports needs, at most:
afstream study: study study:threshold study:parameters study:noise study:electrogram
    study:time-frequency
afstream study needs, at most: study
afstream study threshold: source --out --lead --fs
afstream study threshold needs, at most: source out
afstream study parameters: source --out --lead --fs --seconds
afstream study parameters needs, at most: source out
afstream study noise: source --out --lead --fs
afstream study noise needs, at most: out
afstream study electrogram: source --out --lead --fs --segments
afstream study electrogram needs, at most: source out
afstream study time-frequency: source --out --lead --fs --seconds --spectra-per-s
afstream study time-frequency needs, at most: source out
afstream-replay: --version record --device --device:text --device:olimex --device:cyton
    --device:protocentral --device:bitalino --device:chords --speed=1.0 --loop --fs --link --port
    --baud --drop --corrupt --burst --dropout=[] --lead-off=[] --unplug=[]
afstream-replay needs, at most: record device
afstream-gui: --version record --port --demo --device --device:text --device:olimex --device:cyton
    --device:protocentral --device:bitalino --device:chords --out --theme --theme:light --theme:dark
    --screenshot --fs --trust-fs --baud --channels=() --gain --uv-per-count --lead --assume-af
    --threshold=0.087 --canceller --canceller:spatiotemporal --canceller:svd --canceller:average
afstream-gui needs, at most:
live --json, Alert: type time_s kind duration_s detail
live --json, Beat: type time_s rr_s kind
live --json, Episode: type start_s end_s daf_hz sampen label reason hr_bpm sustained
live --json, Minute: type start_s hr_bpm af_fraction windows_used daf_hz sampen label reason
    sampen_low sampen_high borderline readable_fraction
live --json, Window: type start_s rhythm lead quality daf_hz sampen reason hr_bpm af_probability
    f_wave_quality signal lead_signals
beats.csv, in order: time_s rr_s kind
windows.csv, in order: start_s rhythm lead quality daf_hz sampen reason hr_bpm af_probability
    f_wave_quality signal lead_signals
minutes.csv, in order: start_s hr_bpm af_fraction windows_used daf_hz sampen label reason sampen_low
    sampen_high borderline readable_fraction
episodes.csv, in order: start_s end_s daf_hz sampen label reason hr_bpm sustained
events.csv, in order: time_s kind duration_s detail
cohort.csv, in order: record status folder label reason sampen daf_hz af_burden af_s flutter_s
    duration_s readable_fraction fs_hz atrial_lead windows_used episodes short_runs
    longest_episode_s beats pauses longest_pause_s canceller threshold assume_af hr_min_bpm
    hr_mean_bpm hr_max_bpm minutes_paroxysmal_like minutes_persistent_like minutes_no_af
    minutes_undetermined simulated version warnings error
"""
"""Subjects of that release, and their parts, as `offered` names them. Never edit this."""

EVENTS = [getattr(afstream, name) for name in ("Alert", "Beat", "Episode", "Minute", "Window")]


@pytest.mark.parametrize(
    "line", RELEASED.replace("\n    ", " ").splitlines(), ids=lambda line: line.partition(":")[0]
)
def test_what_was_released_is_still_offered(line):
    subject, _, parts = line.partition(":")
    then, now = parts.split(), offered_today()[subject]
    if subject.endswith("in order"):
        assert now[: len(then)] == then
    elif subject.endswith("at most"):
        assert set(now) <= set(then)
    elif subject.endswith("exactly"):
        assert set(now) == set(then)
    else:
        assert set(then) <= set(now)


def test_a_summary_is_written_with_every_key_that_was_released():
    def keys(content, above=""):
        for key, value in content.items():
            yield above + key
            if isinstance(value, dict):
                yield from keys(value, f"{above}{key}.")

    released = (Path(__file__).parent / "results/version_1/summary.json").read_text("utf-8")
    written = format_manifest(parse_manifest(released))
    assert set(keys(json.loads(released))) <= set(keys(json.loads(written)))


@cache
def offered_today():
    return dict(offered())


def offered():
    yield from python_api()
    for command in COMMANDS:
        top = parser_of("afstream.cli.main", command)
        yield from flags(f"afstream {command}", subcommands(top)[command])
    yield from flags("afstream-replay", parser_of("replay.cli"))
    yield from flags("afstream-gui", parser_of("gui.main"))
    for kind in EVENTS:
        blank = object.__new__(kind)
        for field in fields(kind):
            object.__setattr__(blank, field.name, None)
        yield f"live --json, {kind.__name__}", list(json.loads(json_line(blank)))
    for table in SCHEMAS:
        yield f"{table.file_name}, in order", list(table.columns)
    yield "cohort.csv, in order", list(COLUMNS)


def python_api():
    monitor = afstream.Monitor
    functions = [afstream.analyze, afstream.sample_entropy, monitor, *EVENTS]
    for function in [*functions, monitor.push, monitor.flush, monitor.summary]:
        by_place, by_name = [], []
        for each in inspect.signature(function).parameters.values():
            part = each.name if each.default is each.empty else f"{each.name}={each.default!r}"
            (by_name if each.kind is each.KEYWORD_ONLY else by_place).append(part)
        yield f"{function.__qualname__}(), in order", by_place
        yield f"{function.__qualname__}()", by_name
        needed = [part for part in by_place + by_name if "=" not in part]
        yield f"{function.__qualname__}() needs, at most", needed
    summary = get_type_hints(afstream.Monitor.summary)["return"]
    yield "Result", [*(field.name for field in fields(Result)), *vars(Result)]
    yield "Result.summary", [field.name for field in fields(summary)]
    yield "Monitor", [name for name in vars(monitor) if not name.startswith("_")]
    yield "rhythm, exactly", list(get_args(events.Rhythm))
    yield "label, exactly", list(get_args(events.Label))
    yield "beat kind, exactly", list(get_args(get_type_hints(events.Beat)["kind"]))
    yield "reason", list(get_args(events.Reason))
    yield "alert kind", list(get_args(events.AlertKind))


def parser_of(module, *words):
    stopped = patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    )
    with stopped as parse, pytest.raises(SystemExit):
        import_module(module).main(words)
    return parse.call_args.args[0]


def subcommands(parser):
    found = (each for each in parser._actions if isinstance(each, argparse._SubParsersAction))
    return next((each.choices for each in found), {})


def flags(command, parser):
    parts = []
    for action in parser._actions:
        for name in action.option_strings or [action.dest]:
            if name not in ("-h", "--help") and action.dest != argparse.SUPPRESS:
                parts += [name, f"{name}={action.default}".replace(" ", "")]
                parts += [f"{name}:{choice}" for choice in action.choices or ()]
    yield command, parts
    yield f"{command} needs, at most", [each.dest for each in parser._actions if each.required]
    for name, subparser in subcommands(parser).items():
        yield from flags(f"{command} {name}", subparser)
