"""The rows of a comparison: for each measure, two means and the second minus the first."""

from collections.abc import Sequence

from afstream.comparing.ranges import COMPARED, RangeComparison, estimate_text
from afstream.comparing.uncertainty import Estimate
from afstream.studies import people
from afstream.studies.cohort import PHASES
from afstream.studies.output import Row
from afstream.studies.people import ByPerson, Effect

Cells = dict[tuple[str, str, str], dict[int, float]]
"""For a measure, a group and a phase: each person's value."""

CHANGE, GROUPS, CHANGES = "change", "groups", "groups' changes"
"""After minus before; the second group minus the first; and the same for their changes."""


def within_person(comparison: RangeComparison, group: str) -> list[Row]:
    rows = []
    for name, change in comparison.changes.items():
        sides = [Effect.of(each.estimates[name]) for each in (comparison.before, comparison.after)]
        counts = [int(side.estimate.value is not None) for side in sides]
        rows.append(_row(name, CHANGE, group, PHASES, counts, sides, Effect.of(change)))
    return rows


def among_people(cells: Cells, groups: Sequence[str], *, paired: bool) -> list[Row]:
    def contrast(name: str, kind: str, group: str, first: ByPerson, second: ByPerson) -> Row:
        sides, counts = [people.mean(first), people.mean(second)], [len(first), len(second)]
        if kind != CHANGES:
            top = 1.0 if name == "af_burden" else float("inf")
            sides = [
                side._replace(low=max(side.low, 0.0), high=min(side.high, top)) for side in sides
            ]
        names = PHASES if kind == CHANGE else groups
        return _row(name, kind, group, names, counts, sides, people.difference(first, second))

    if not paired:
        return [
            contrast(name, GROUPS, "", *(cells[name, g, ""] for g in groups)) for name in COMPARED
        ]
    rows = [
        contrast(name, CHANGE, group, *pairs(cells, name, group))
        for group in groups
        for name in COMPARED
    ]
    for name in COMPARED if len(groups) == 2 else ():
        changes = [
            {person: after[person] - before[person] for person in before}
            for before, after in (pairs(cells, name, group) for group in groups)
        ]
        rows.append(contrast(name, CHANGES, "", *changes))
    return rows


def pairs(cells: Cells, name: str, group: str) -> tuple[ByPerson, ByPerson]:
    """Return the before and the after of those who have both."""
    before, after = (cells[name, group, phase] for phase in PHASES)
    both = [person for person in before if person in after]
    return {person: before[person] for person in both}, {person: after[person] for person in both}


def _row(
    measure: str,
    kind: str,
    group: str,
    names: Sequence[str],
    counts: Sequence[int],
    sides: Sequence[Effect],
    difference: Effect,
) -> Row:
    row: Row = {"measure": measure, "contrast": kind, "group": group}
    for number, (name, count, side) in enumerate(zip(names, counts, sides, strict=True), start=1):
        own = {
            "name": name,
            "people": count,
            "mean": side.value,
            "low": side.low,
            "high": side.high,
        }
        row |= {f"{column}_{number}": value for column, value in own.items()}
    return row | dict(zip(("difference", "low", "high", "p"), difference, strict=True))


def difference_of(row: Row) -> Estimate:
    return Effect(row["difference"], row["low"], row["high"]).estimate


def in_words(rows: Sequence[Row]) -> list[str]:
    """Return the rows as aligned tables, one for each contrast."""
    lines = []
    for start in range(0, len(rows), len(COMPARED)):
        first = rows[start]
        title = "Change in" if first["contrast"] == CHANGES else first["group"]
        ending = "change" if first["contrast"] == CHANGE else "difference"
        table = [[title, first["name_1"], first["name_2"], f"{ending} (95 % interval)", "people"]]
        for row in rows[start : start + len(COMPARED)]:
            measure, signed = COMPARED[row["measure"]], row["contrast"] == CHANGES
            means = (
                estimate_text(measure, Effect(row[f"mean_{n}"]).estimate, signed=signed)
                for n in (1, 2)
            )
            counts = row["people_1"], row["people_2"]
            counted = str(min(counts)) if row["contrast"] == CHANGE else "{} and {}".format(*counts)
            table.append(
                [
                    measure.label,
                    *means,
                    estimate_text(measure, difference_of(row), signed=True),
                    counted,
                ]
            )
        widths = [max(map(len, cells)) for cells in zip(*table, strict=True)]
        lines += ["  ".join(map(str.ljust, line, widths)).rstrip() for line in table] + [""]
    return lines
