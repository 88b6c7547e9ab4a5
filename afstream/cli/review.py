"""`afstream review`: correct results and add notes, without a window."""

import argparse
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afstream.errors import AfstreamError

if TYPE_CHECKING:
    from afstream.results.journal import Edit
    from afstream.review.session import Review
    from afstream.review.templates import Template
    from afstream.review.worklist import Item

_EDITS: dict[str, tuple[tuple[str, ...], str]] = {
    "mark": (
        ("RHYTHM", "START_S", "END_S"),
        "mark a stretch as af, not_af, flutter, av_block or unreadable",
    ),
    "note": (("TIME_S", "TEXT"), "note a symptom or a dose"),
    "strip": (("START_S", "END_S", "TITLE"), "choose ECG to show in the report"),
    "import": (
        ("FILE",),
        "take rhythms from WFDB annotations or a CSV file of intervals, or notes from EDF+",
    ),
    "accept": (("KIND", "TIME_S"), "confirm the finding of that kind at that time; see --list"),
    "reject": (("KIND", "TIME_S"), "reject such a finding, or remove a note or a strip"),
    "retype": (("TIME_S", "TYPE"), "change the type of a beat"),
    "retype-template": (("ID", "TYPE"), "retype every beat of a template; see --templates"),
    "retype-range": (("START_S", "END_S", "TYPE"), "retype every beat in a stretch"),
    "retype-shape": (("TIME_S", "TYPE"), "retype every beat that has this one's shape"),
    "add-beat": (("TIME_S", "TYPE"), "add a beat that was missed"),
    "delete-beat": (("TIME_S",), "delete a false beat"),
    "undo": ((), "take back the last edit"),
    "redo": ((), "make the last undone edit again"),
}
_REACH_S = 1.0


class _InOrder(argparse.Action):
    def __call__(
        self, _: argparse.ArgumentParser, found: argparse.Namespace, values: Any, *__: Any
    ) -> None:
        found.steps = [*found.steps, (self.option_strings[0][2:], values)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Times are seconds from the start of the recording. A TYPE is N (normal), S "
        "(supraventricular), V (ventricular), P (paced) or Q (unsure). Options can be repeated, "
        "and each is one step of undo. Without any, the edits so far are listed."
    )
    parser.add_argument(
        "results", type=Path, metavar="RESULT_DIR", help="a folder that analyze, demo or live wrote"
    )
    for name, (words, purpose) in _EDITS.items():
        parser.add_argument(
            f"--{name}",
            action=_InOrder,
            dest="steps",
            default=[],
            nargs=len(words),
            metavar=words or None,
            help=purpose,
        )
    parser.add_argument("--list", action="store_true", help="list the findings, the gravest first")
    parser.add_argument(
        "--templates",
        action="store_true",
        help="list the groups of like beats, and write templates.csv",
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="say what each edit would change, and make none"
    )
    parser.add_argument(
        "--rebuild",
        action="store_true",
        help="go on without the edits that review.json has lost, and make the tables again",
    )


def run(arguments: argparse.Namespace) -> int:
    from afstream.cli import terminal
    from afstream.cohort.table import refresh_row
    from afstream.review.session import Review

    steps, rebuild = arguments.steps, arguments.rebuild
    if arguments.dry_run and (rebuild or any(name in ("undo", "redo") for name, _ in steps)):
        raise AfstreamError("--dry-run tries new edits. Leave out --undo, --redo and --rebuild.")
    with _compile_notice(steps), Review(arguments.results, rebuild=rebuild) as review:
        if arguments.dry_run:
            for name, words in steps:
                edit = _edit(review, name, words)
                terminal.print_line(_forecast(review, edit) or f"{edit.title}: changes no beat")
            terminal.print_line("Nothing was changed.")
            return 0
        try:
            _take_steps(review, steps)
        finally:
            if (steps or rebuild) and (trouble := refresh_row(review.folder)):
                terminal.notify(f"afstream: {trouble}")
        if arguments.templates:
            _print_templates(review)
    if arguments.list:
        _print_findings(review)
    if arguments.list or arguments.templates:
        return 0
    if not steps:
        for number, edit in enumerate(review.journal.edits, 1):
            terminal.print_line(f"{number:4}  {edit.made}  {edit.title}")
    terminal.print_results(review.folder)
    return 0


def _compile_notice(steps: list[tuple[str, list[str]]]) -> AbstractContextManager[None]:
    """Numba is slow to import, so it is watched only if AF may have to be measured."""
    from afstream.cli import terminal

    may_measure = any(name in ("import", "undo", "redo") or "af" in w[:1] for name, w in steps)
    return terminal.compile_notice() if may_measure else nullcontext()


def _take_steps(review: "Review", steps: list[tuple[str, list[str]]]) -> None:
    """Marks, notes and imports in a row are checked first and made together, or not at all."""
    from afstream.cli import terminal

    waiting: list[Edit] = []

    def make() -> None:
        if waiting:
            review.apply(*waiting)
        while waiting:
            terminal.print_line(f"Done: {waiting.pop(0).title}")

    for name, words in steps:
        if name not in ("mark", "note", "strip", "import"):
            make()
        if name == "undo":
            terminal.print_line(f"Undone: {review.undo().title}")
        elif name == "redo":
            terminal.print_line(f"Done again: {review.redo().title}")
        else:
            waiting.append(_edit(review, name, words))
            is_single = name in ("retype", "add-beat", "delete-beat")
            if not is_single and (forecast := _forecast(review, waiting[-1])):
                terminal.print_line(forecast)
    make()


def _forecast(review: "Review", edit: "Edit") -> str:
    from afstream import wording
    from afstream.review.edits import beats_changed

    count = beats_changed(review.results, edit)
    return f"{edit.title}: changes {wording.counted(count, 'beat')}" if count else ""


def _edit(review: "Review", name: str, words: list[str]) -> "Edit":
    from afstream.labels import import_labels
    from afstream.review import edits
    from afstream.review.shapes import beats_shaped_like

    results = review.results
    if name == "import":
        return import_labels(results, Path(words[0]))
    if name == "mark":
        return edits.mark(results, words[0], _seconds(words[1]), _seconds(words[2]))
    if name == "strip":
        return edits.strip(results, _seconds(words[0]), _seconds(words[1]), words[2])
    if name in ("accept", "reject"):
        item = _finding_at(review, words[0], _seconds(words[1]))
        return edits.accept(results, item) if name == "accept" else edits.reject(results, item)
    if name == "retype-template":
        return edits.retype_template(results, _template(review, words[0]), words[1].upper())
    time_s, text = _seconds(words[0]), words[-1]
    if name == "retype-range":
        return edits.retype_range(results, time_s, _seconds(words[1]), text.upper())
    if name == "note":
        return edits.note(results, time_s, text)
    if name == "add-beat":
        return edits.add_beat(results, time_s, text.upper())
    if name == "delete-beat":
        return edits.delete_beats(results, [time_s])
    edit = edits.retype(results, [time_s], text.upper())
    if name == "retype":
        return edit
    beat_s = edit.changes[0].times_s[0]
    alike_s = beats_shaped_like(review.recording(), results.beats["time_s"], beat_s)
    return edits.retype(results, alike_s, text.upper())


def _seconds(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise AfstreamError(f"{word!r} is no time. Give seconds from the start.") from None


def _template(review: "Review", word: str) -> "Template":
    for template in review.templates():
        if str(template.number) == word:
            return template
    raise AfstreamError(f"There is no template {word!r}. --templates shows them.")


def _finding_at(review: "Review", kind: str, time_s: float) -> "Item":
    from afstream.review.worklist import worklist

    near = [
        item
        for item in worklist(review.results, review.automatic)
        if item.kind == kind and item.status != "rejected"
        if item.start_s - _REACH_S <= time_s <= item.end_s + _REACH_S
    ]
    if not near:
        raise AfstreamError(f"There is no finding {kind!r} at {time_s:g} s. --list shows them.")
    return min(near, key=lambda item: abs(item.start_s - time_s))


def _print_findings(review: "Review") -> None:
    from afstream import wording
    from afstream.cli import terminal
    from afstream.review.worklist import worklist

    items = worklist(review.results, review.automatic)
    terminal.print_line(f"{'KIND':16} {'START_S':>10} {'END_S':>10}  {'STATUS':8}  FINDING")
    for item in items:
        rate = f"{item.rate_bpm:.0f} bpm" if item.rate_bpm and "bpm" not in item.detail else ""
        text = ", ".join(filter(None, [item.title, rate, item.detail]))
        span = f"{item.start_s:10.1f} {item.end_s:10.1f}"
        terminal.print_line(f"{item.kind:16} {span}  {item.status:8}  {text}")
    left = [item for item in items if item.status == "open"]
    text = wording.open_findings(len(left), sum(item.is_urgent for item in left))
    terminal.print_line(f"{text.capitalize()}.")


def _print_templates(review: "Review") -> None:
    from afstream import wording
    from afstream.cli import terminal
    from afstream.review.templates import TEMPLATES_FILE, write_templates

    templates = review.templates()
    terminal.print_line(f"{'ID':>5}  TYPE {'BEATS':>7} {'TYPICAL_S':>10}  {'STATUS':8}  TIMING")
    for number, letter, times_s, earliness, is_checked in templates:
        terminal.print_line(
            f"{number:5}  {letter:4} {len(times_s):7} {times_s[-1]:10.3f}  "
            f"{'checked' if is_checked else 'open':8}  {wording.timing(earliness)}"
        )
    write_templates(templates, review.folder / TEMPLATES_FILE)
    terminal.print_path("Templates", review.folder / TEMPLATES_FILE)
