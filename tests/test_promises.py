"""What programs and scripts that were written for an earlier release rely on."""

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

RELEASED = [
    pytest.param(line, id=f"{path.stem} {line.partition(':')[0]}")
    for path in sorted(Path(__file__).with_name("released").glob("*.txt"))
    for line in path.read_text("utf-8").replace("\n    ", " ").splitlines()
]
"""Subjects of each release, and their parts, as `offered` names them. Never edit those files."""

EVENTS = [getattr(afstream, name) for name in ("Alert", "Beat", "Episode", "Minute", "Window")]


@pytest.mark.parametrize("line", RELEASED)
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


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_summary_is_written_with_every_key_that_was_released(version):
    def keys(content, above=""):
        for key, value in content.items():
            yield above + key
            if isinstance(value, dict):
                yield from keys(value, f"{above}{key}.")

    path = Path(__file__).parent / f"results/version_{version}/summary.json"
    released = path.read_text("utf-8")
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
    functions = [afstream.analyze, afstream.load, afstream.sample_entropy, monitor, *EVENTS]
    for function in [*functions, monitor.push, monitor.flush, monitor.summary, monitor.now]:
        by_place, by_name = [], []
        for each in inspect.signature(function).parameters.values():
            part = each.name if each.default is each.empty else f"{each.name}={each.default!r}"
            (by_name if each.kind is each.KEYWORD_ONLY else by_place).append(part)
        yield f"{function.__qualname__}(), in order", by_place
        yield f"{function.__qualname__}()", by_name
        needed = [part for part in by_place + by_name if "=" not in part]
        yield f"{function.__qualname__}() needs, at most", needed
    summary = get_type_hints(afstream.Monitor.summary)["return"]
    attributes = [*(field.name for field in fields(Result)), *vars(Result)]
    yield "Result", [name for name in attributes if not name.startswith("_")]
    yield "Result.summary", [field.name for field in fields(summary)]
    yield "Monitor", [name for name in vars(monitor) if not name.startswith("_")]
    yield "rhythm, exactly", list(get_args(events.Rhythm))
    yield "label, exactly", list(get_args(events.Label))
    yield "finding, exactly", list(get_args(events.Finding))
    yield "beat type, exactly", list(get_args(events.BeatType))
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
