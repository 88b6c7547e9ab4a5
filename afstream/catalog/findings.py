"""The findings: their names, colours, urgency and places in the result files."""

from typing import Literal, NamedTuple


class Colour(NamedTuple):
    light: str
    """For the report, and for the window's light theme."""
    dark: str
    terminal: str


COLOURS = {
    "ventricular": Colour("#c62828", "#ff7a70", "red"),
    "no_beats": Colour("#5b3aa8", "#b49cf5", "red"),
    "af": Colour("#e8a33d", "#d9993b", "default"),
    "flutter": Colour("#2b7f9b", "#5fb4cf", "blue"),
    "supraventricular": Colour("#0b6fa4", "#62b8ec", "cyan"),
    "unreadable": Colour("#5d6875", "#9aa6b4", "yellow"),
    "paroxysmal_like": Colour("#0b6fa4", "#62b8ec", "cyan"),
    "persistent_like": Colour("#9c2f7f", "#ea8fd0", "magenta"),
    "no_af": Colour("#1b2430", "#e7ebf0", "default"),
    "undetermined": Colour("#5d6875", "#9aa6b4", "yellow"),
}


class EventType(NamedTuple):
    """Something with a start and an end, which is counted, listed, printed and reviewed."""

    title: str
    urgency: Literal["urgent", "notable", "minor"]
    """An urgent one leads every headline. It and a notable one raise a live alert."""
    colour: str
    review: str
    """The KIND of `afstream review --accept` and `--reject`."""
    table: str = ""
    """The heading of the report's table that lists it."""
    alert: str = ""
    """The `kind` of the row of events.csv that announces it."""
    summary: str = ""
    """The key of summary.json that counts it, and the prefix of its columns in cohort.csv."""
    icon: str = "pulse"
    remark: str = ""
    """What a reader must be told beside its name."""

    @property
    def full_title(self) -> str:
        return f"{self.title}: {self.remark}" if self.remark else self.title


_V_RUN = EventType(
    "Slow ventricular run",
    "notable",
    colour="ventricular",
    review="ventricular",
    table="Ventricular runs",
    alert="ventricular_run",
    icon="ventricular",
)
EVENT_TYPES = {
    "vf": _V_RUN._replace(
        title="Ventricular flutter or fibrillation", urgency="urgent", summary="ventricular"
    ),
    "confirmed_pause": EventType(
        "Confirmed pause", "urgent", "no_beats", "pause", "Pauses", alert="no_beats", icon="pause"
    ),
    "no_beats": EventType(
        "No beats",
        "urgent",
        colour="no_beats",
        review="pause",
        table="Pauses",
        alert="no_beats",
        summary="no_beats",
        icon="no_beats",
        remark="asystole or a loose electrode",
    ),
    "vt": _V_RUN._replace(title="Ventricular tachycardia", urgency="urgent", summary="ventricular"),
    "wide_complex": _V_RUN._replace(
        title="Wide-complex tachycardia",
        urgency="urgent",
        summary="ventricular",
        remark="ventricular, or conducted with aberrancy",
    ),
    "pause": EventType(
        "Pause", "notable", "no_beats", review="pause", table="Pauses", alert="pause", icon="pause"
    ),
    "av_block": EventType(
        "AV block",
        "notable",
        colour="no_beats",
        review="av_block",
        table="AV block",
        alert="av_block",
        summary="av_block",
        icon="pause",
        remark="P waves that are not conducted",
    ),
    "bradycardia": EventType(
        "Bradycardia",
        "notable",
        colour="no_beats",
        review="bradycardia",
        table="Bradycardia",
        alert="bradycardia",
        summary="bradycardia",
        remark="under 40 bpm",
    ),
    "slow_v_run": _V_RUN,
    "af": EventType("AF episode", "notable", colour="af", review="af", alert="af_onset"),
    "flutter": EventType(
        "Atrial flutter",
        "notable",
        colour="flutter",
        review="flutter",
        table="Atrial flutter",
        alert="flutter_onset",
        summary="flutter",
        icon="flutter",
    ),
    "short_af": EventType("Short run of AF", "minor", colour="af", review="af"),
    "s_run": EventType(
        "Supraventricular run",
        "minor",
        colour="supraventricular",
        review="supraventricular",
        table="Supraventricular runs",
        alert="supraventricular_run",
    ),
    "opening_silence": EventType(
        "No beats yet",
        "minor",
        colour="unreadable",
        review="pause",
        remark="probably the electrodes were not on",
    ),
}
"""The gravest first. An alert announces the last that names it: a reviewer confirms a pause."""


class WindowFinding(NamedTuple):
    """A value of the `finding` column, which every 2-s window has."""

    title: str
    annotation: str
    """The rhythm's name in a WFDB annotation file."""
    is_urgent: bool = False
    is_shaded: bool = True


FINDINGS = {
    "ventricular": WindowFinding("VT or VF", "(VT", is_urgent=True),
    "no_beats": WindowFinding(EVENT_TYPES["no_beats"].title, "(ASYS", is_urgent=True),
    "flutter": WindowFinding("Flutter", "(AFL"),
    "af": WindowFinding("AF", "(AFIB"),
    "other": WindowFinding("No AF", "(N", is_shaded=False),
    "unreadable": WindowFinding("Unreadable", "(NOISE", is_shaded=False),
}
URGENT = tuple(name for name, finding in FINDINGS.items() if finding.is_urgent)
SHADED = tuple(name for name, finding in reversed(FINDINGS.items()) if finding.is_shaded)
"""The findings that plots give a colour, in the order of painting: urgent ones on top."""

LABELS = {
    "paroxysmal_like": "Paroxysmal-like",
    "persistent_like": "Persistent-like",
    "no_af": "No AF",
    "undetermined": "Undetermined",
}
VERDICTS = ("paroxysmal_like", "persistent_like")


class BeatClass(NamedTuple):
    title: str
    colour: str


BEAT_TYPES = {
    "N": BeatClass("normal", "unreadable"),
    "S": BeatClass("supraventricular", "supraventricular"),
    "V": BeatClass("ventricular", "ventricular"),
    "P": BeatClass("paced", "no_af"),
    "Q": BeatClass("unsure", "unreadable"),
}


class Withheld(NamedTuple):
    """Why f-waves or a verdict are withheld."""

    short: str
    text: str
    explanation: str = ""


REASONS = {
    "unreadable": Withheld("unreadable", "no lead is usable"),
    "flutter": Withheld("flutter", "the rhythm is atrial flutter"),
    "noise": Withheld("noise", "noise covers the f-waves"),
    "weak_f_waves": Withheld("weak f-waves", "the f-waves show no clear frequency"),
    "band_edge": Withheld(
        "band edge",
        "the frequency lies at the edge of the 3-12 Hz band",
        "F-waves are sought from 3 to 12 Hz. A peak at either edge of that band is more likely the "
        "slope of drift or muscle noise beyond it.",
    ),
    "residue": Withheld(
        "residue",
        "the frequency may be ventricular residue",
        "Residue is what the cancellation leaves of the QRS and T waves. It repeats with the "
        "beats, so a peak at a multiple of the heart rate may not be atrial.",
    ),
    "too_short": Withheld("too short", "too little AF to judge"),
    "ventricular": Withheld("VT or VF", "the rhythm is ventricular tachycardia or fibrillation"),
    "no_beats": Withheld("no beats", "there are no beats: asystole or a loose electrode"),
}
