"""Beats, beat types and rhythms against their references, scored as `afstream score` does."""

from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from afstream import Episode, Minute, Monitor
from afstream.scoring.counts import Counts, pooled_figures
from afstream.scoring.matching import MATCH_S
from fitting import corpus
from fitting.augment import excerpt
from fitting.patients import part, patient
from fitting.records import load, names
from fitting.runs import run
from fitting.storing import using_left_out
from tests.benchmarks import bedside, bradyarrhythmias

COLUMNS = {"Set aside": "set_aside", "Validation": "validation", "As shipped": None}
HOLTERS = ("mitdb", "cpsc2021", "ltafdb-hours")
ALARMS = ("ventricular_run", "no_beats", "flutter_onset", "pause", "av_block")


@dataclass(frozen=True)
class Outcome:
    counts: Counts
    finding: str
    """Of a strip: that of most readable windows, unless half are unreadable."""
    hours: float
    af_s: float
    episodes: int
    verdicts: int
    alarms: int
    blocks: int
    runs: tuple[int, int, int, int]
    """Ventricular runs: found, in the reference, false, and reported."""
    keeps_alarm: bool


@cache
def outcome(name, left_out, leads=None):
    record = load(name)
    if leads:
        record = replace(record, samples=record.samples[:, :leads], leads=record.leads[:leads])
    with using_left_out() if left_out else nullcontext():
        result = run(record)
    readable = [finding for finding in result.findings if finding != "unreadable"]
    enough = 2 * len(readable) > len(result.findings)
    return Outcome(
        result.against(record) if record.duration_s > 40 else Counts(),
        Counter(readable).most_common(1)[0][0] if enough else "unreadable",
        record.duration_s / 3600,
        result.summary.af_s,
        sum(episode.sustained for episode in result.of(Episode)),
        sum(minute.sampen is not None for minute in result.of(Minute)),
        sum(len(result.alerts(kind)) for kind in ALARMS),
        len(result.alerts("av_block")),
        ventricular_runs(record, result),
        name.startswith("cinc2015") and bedside.is_kept(result, bedside.alarms()[name]),
    )


def runs_of(times_s, is_ventricular):
    edges = np.flatnonzero(np.diff(is_ventricular, prepend=False, append=False)).reshape(-1, 2)
    return [(times_s[a] - MATCH_S, times_s[b - 1] + MATCH_S) for a, b in edges if b - a >= 3]


def ventricular_runs(record, result):
    """Any overlap is a match. A run with fusion beats, or in ventricular flutter, is not false."""
    true = runs_of(record.beats_s, np.isin(record.symbols, ["V", "E"]))
    called = runs_of(result.beats_s, np.array([beat.type == "V" for beat in result.beats], bool))
    called = [each for each in called if "VFL" not in record.rhythm_at(each)]
    fusions = [(at_s, at_s) for at_s in record.beats_s[record.symbols == "F"]]

    def touching(these, those):
        return sum(any(a <= end and start <= b for a, b in those) for start, end in these)

    false = len(called) - touching(called, true + fusions)
    return touching(true, called), len(true), false, len(called)


def row(title, records, describe, leads=None):
    """`describe` takes the outcomes of a column's records, by name."""
    cells = []
    for chosen in COLUMNS.values():
        own = [name for name in records if chosen in (None, part(name))]
        outcomes = {name: outcome(name, chosen is not None, leads) for name in own}
        cells.append(describe(outcomes) if own else "-")
    return [title, *cells]


def of(*databases):
    return [name for database in databases for name in names(database)]


def figures(outcomes):
    return pooled_figures([each.counts for each in outcomes.values()])


def se_and_ppv(what):
    def describe(outcomes):
        pair = (figures(outcomes)[f"{what}_{figure}"] for figure in ("se", "ppv"))
        se, ppv = pair
        return "no AF" if se is None else f"{100 * se:.1f} / {100 * ppv:.1f}"

    return describe


def total(outcomes):
    return sum((each.counts for each in outcomes.values()), Counts())


def beat_f1(outcomes):
    beats = total(outcomes).beat
    return f"{200 * beats.found / (beats.reference + beats.called):.2f}"


def episodes(outcomes):
    both = total(outcomes).af_episode
    return f"{both.found} of {both.reference}; {both.confirmed} of {both.called}"


def share_of_af(outcomes):
    hours = sum(each.hours for each in outcomes.values())
    return f"{sum(each.af_s for each in outcomes.values()) / 36 / hours:.1f}"


def strips_f1(outcomes):
    pairs = np.array(
        [(corpus.rhythms()[n] == "AFIB", o.finding == "af") for n, o in outcomes.items()]
    )
    return f"{2 * pairs.all(axis=1).sum() / pairs.sum():.3f}"


def called(*findings):
    return lambda outcomes: (
        f"{sum(each.finding in findings for each in outcomes.values())} of {len(outcomes)}"
    )


def fibrillation(outcomes):
    found = total(outcomes).vf_episode
    return f"{found.found} of {found.reference}; {100 * figures(outcomes)['vf_as_other']:.1f} %"


def false_alarms(outcomes):
    hours, *counts = np.sum(
        [(o.hours, o.episodes, o.verdicts, o.alarms) for o in outcomes.values()], axis=0
    )
    return f"{'; '.join(f'{count:.0f}' for count in counts)} in {hours:.0f} h"


def runs(outcomes):
    return "{} of {}; {} of {}".format(*np.sum([each.runs for each in outcomes.values()], axis=0))


def blocks(outcomes):
    hours = sum(each.hours for each in outcomes.values())
    return f"{sum(each.blocks for each in outcomes.values())} in {hours:.0f} h"


def bedside_score(outcomes):
    return bedside.score({name: each.keeps_alarm for name, each in outcomes.items()})


def bedside_cell(outcomes):
    return "{:.1f}; {} of {}; {} of {}".format(*bedside_score(outcomes))


def edited_row(title, trials, describe):
    """`trials` gives a list for each record; `describe` takes those of a column, as one array."""
    cells = []
    for chosen in COLUMNS.values():
        own = [name for name in of(*bradyarrhythmias.DATABASES) if chosen in (None, part(name))]
        with using_left_out() if chosen else nullcontext():
            cells.append(describe(np.array([each for name in own for each in trials(name)])))
    return [title, *cells]


def count_of(flags):
    return f"{flags.sum()} of {len(flags)}"


def urgent_table():
    with_p_waves = [name for name in of("qtdb") if corpus.rhythms()[name] == "N"]
    return [
        ["", *COLUMNS],
        row("CinC 2015: score; true alarms missed; false ones kept", of("cinc2015"), bedside_cell),
        row("Ventricular runs: found; false among those reported", of("mitdb", "svdb"), runs),
        row(
            "Ventricular fibrillation: episodes flagged; time read as `other`",
            of("cudb"),
            fibrillation,
        ),
        edited_row("Standstills found", bradyarrhythmias.standstills_found, count_of),
        edited_row(
            "Minutes with dropped beats called `av_block`: P waves left in; taken out",
            bradyarrhythmias.blocks_found,
            lambda pairs: "; ".join(count_of(pairs[pairs[:, 0] == p, 1]) for p in (True, False)),
        ),
        row(
            "False `av_block` in Holters",
            [*of("mitdb", "svdb", "afpdb-between"), *with_p_waves],
            blocks,
        ),
        row(
            "Healthy people: AF episodes; verdicts; other alarms",
            names("afpdb", "n*"),
            false_alarms,
        ),
    ]


def beat_table():
    return [
        ["Beat F1, %", *COLUMNS],
        row("mitdb", of("mitdb"), beat_f1),
        row("svdb", of("svdb"), beat_f1),
        row("nstdb, 12 dB", names("nstdb", "*e12"), beat_f1),
        row("nstdb, 6 dB", names("nstdb", "*e06"), beat_f1),
        row("mitdb, first lead", of("mitdb"), beat_f1, leads=1),
        row("nstdb, 6 dB, first lead", names("nstdb", "*e06"), beat_f1, leads=1),
    ]


def rhythm_table():
    labels = corpus.rhythms()
    resting = of(*corpus.RESTING)

    def labelled(records, *rhythms):
        return [name for name in records if labels.get(name) in rhythms]

    return [
        ["", *COLUMNS],
        row("Holter AF duration, Se / PPV, %", of(*HOLTERS), se_and_ppv("af")),
        row("The same, mitdb alone", of("mitdb"), se_and_ppv("af")),
        row("AF episodes found; reported ones right", of(*HOLTERS), episodes),
        row(
            "Time called AF in intensive-care AF, %",
            labelled(of("mimic-perform"), "AFIB"),
            share_of_af,
        ),
        row(
            "Time called AF in ectopy without AF, %",
            labelled(of("svdb", "afpdb-between"), "N"),
            share_of_af,
        ),
        row("Hand-held strips, AF F1", of("cinc2017"), strips_f1),
        row("10-s strips: AF found", labelled(resting, "AFIB"), called("af")),
        row("10-s strips: flutter found", labelled(resting, "AFL"), called("flutter")),
        row(
            "10-s strips: others called either",
            labelled(resting, "N", corpus.SINUS),
            called("af", "flutter"),
        ),
        row("V beats, Se / PPV, %", of("mitdb", "svdb"), se_and_ppv("v")),
        row("S beats, Se / PPV, %", of("mitdb", "svdb"), se_and_ppv("s")),
    ]


def left_out(*databases):
    """Return the outcomes of the records that the left-out networks did not see."""
    return {name: outcome(name, True) for name in of(*databases) if part(name) != "training"}


def headline_rows():
    """The patients that were set aside and those of validation, together."""

    def people(outcomes):
        return f"{len({patient(name) for name in outcomes})} patients"

    def pair(what, outcomes):
        se, ppv = (100 * figures(outcomes)[f"{what}_{figure}"] for figure in ("se", "ppv"))
        return f"{se:.0f} % found; {ppv:.0f} % of those reported are right"

    typed, holters, cudb = left_out("mitdb", "svdb"), left_out(*HOLTERS), left_out("cudb")
    strips, alarms = left_out("cinc2017"), left_out("cinc2015")
    with_af = {patient(name) for name, each in holters.items() if each.counts.af.reference}
    found, true, false, reported = np.sum([each.runs for each in typed.values()], axis=0)
    vf, score = total(cudb).vf_episode, bedside_score(alarms)
    return [
        ["Beats", f"F1 {beat_f1(typed)} %", people(typed)],
        [
            "Time in AF, on Holters",
            pair("af", holters),
            f"{people(holters)}, {len(with_af)} with AF",
        ],
        ["AF in hand-held strips", f"F1 {strips_f1(strips)}", f"{len(strips):,} strips"],
        ["Ventricular beats", pair("v", typed), people(typed)],
        ["Supraventricular beats", pair("s", typed), people(typed)],
        [
            "Ventricular runs",
            f"{found} of {true} found; {false} of {reported} reported are false",
            people(typed),
        ],
        ["Ventricular fibrillation", f"{vf.found} of {vf.reference} episodes found", people(cudb)],
        [
            "Intensive-care alarms (CinC 2015)",
            f"Score {score.points:.1f}; {score.missed} of {score.true} true alarms missed",
            f"{len(alarms)} alarms",
        ],
    ]


def provisional_findings(record):
    """Return the finding that `Monitor.now` gives at the end of each second."""
    monitor, step = Monitor(record.fs_hz, record.leads), round(record.fs_hz)
    findings = []
    for start in range(0, len(record.samples) - step, step):
        monitor.push(record.samples[start : start + step])
        findings.append(monitor.now().finding)
    return np.array(findings)


def changes_of_rhythm():
    """Yield two minutes of signal with an onset or end of AF in the middle, and which it is."""
    for record in map(load, of(*HOLTERS)):
        in_af = np.isin(record.rhythm_at(np.arange(record.duration_s)), ["AFIB", "AFL"])
        for at in np.flatnonzero(in_af[1:] != in_af[:-1]) + 1:
            steady = np.convolve(in_af[max(at - 20, 0) : at + 20], np.ones(20), "valid")
            if at >= 60 and len(steady) == 21 and {steady[0], steady[-1]} == {0, 20}:
                yield excerpt(record, at - 60, 120), bool(in_af[at])
    # These go on from an onset, but some only briefly: the final findings choose among them.
    for after in map(load, names("afpdb", "p*")):
        before = load(after.name.replace("afpdb", "afpdb-between").removesuffix("c"))
        minute = round(60 * after.fs_hz)
        joined = replace(
            after, samples=np.vstack([before.samples[-minute:], after.samples[:minute]])
        )
        is_af = run(joined).findings == "af"
        if is_af[35:50].all() and not is_af[15:27].any():
            yield joined, True


def provisional_table():
    delays_s = {True: [], False: []}
    for record, is_onset in changes_of_rhythm():
        followed = np.flatnonzero((provisional_findings(record)[60:] == "af") == is_onset)
        delays_s[is_onset].append(followed[0] + 1 if len(followed) else np.inf)
    rows = [["Provisional rhythm", "Measured"]]
    for title, delays in zip(("onset", "end"), delays_s.values(), strict=True):
        rows.append(
            [f"Median delay at the {title} of AF", f"{np.median(delays):.0f} s, of {len(delays)}"]
        )
    for title, records in (
        ("sinus rhythm", names("afpdb", "n0*")),
        ("AF", ["ltafdb-hours/10", "mitdb/210"]),
    ):
        found = np.concatenate([provisional_findings(load(name))[60:] for name in records])
        named = found[np.isin(found, ["af", "flutter", "other"])]
        changes = np.sum(named[1:] != named[:-1])
        rows.append([f"Changes in steady {title}", f"{changes} in {len(found) / 3600:.1f} h"])
    return rows
