"""Go on with a recording that has ended or was cut off. Its header says how it was made."""

import json
import re
import shutil
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

from afstream._version import __version__
from afstream.devices.catalog import AUTO
from afstream.engine.settings import Settings
from afstream.errors import AfstreamError
from afstream.live.state import LiveOptions
from afstream.recordings.limits import MAX_DAYS
from afstream.recordings.recorder import (
    HEADER_FILE,
    LAST_SAMPLE,
    SIGNAL_FILE,
    SUBJECT,
    Scale,
    comment_named,
    read_comments,
)
from afstream.recordings.wfdb.header import RECORDED_BY, parse_start, read_header
from afstream.results.exports import OUTDATED_FOLDER, shelve_exports
from afstream.results.journal import AUTOMATIC_FOLDER
from afstream.results.typed_json import from_json, to_json
from afstream.results.writer import RESULT_FILES, holds_results, remove_results
from afstream.writing import explain_write_errors, unused

_OPTIONS = "Options"
_CLOCK_SLACK_S = 2.0


@dataclass(frozen=True, kw_only=True)
class _Choices:
    """The header's "Options" comment. Its fields are part of the format."""

    channels: tuple[int, ...] = ()
    gain: int | None = None
    uv_per_count: float | None = None
    baud: int | None = None
    trust_fs: bool = False
    settings: Settings | None = None


@dataclass(frozen=True, kw_only=True)
class Earlier:
    """The part of a recording that is there already."""

    options: LiveOptions
    """The options given now. Those left out are the ones that the recording began with."""
    settings: Settings
    leads: tuple[str, ...]
    scale: Scale
    start: datetime
    ended: datetime
    duration_s: float
    comment: str


def header_comment(options: LiveOptions, settings: Settings) -> str:
    choices = _Choices(
        channels=options.channels,
        gain=options.gain,
        uv_per_count=options.uv_per_count,
        baud=options.baud,
        trust_fs=options.trust_fs,
        settings=settings,
    )
    lines = [f"{RECORDED_BY}{__version__} from the {options.device} device."]
    lines += [f"{SUBJECT}: {options.subject}"] * bool(options.subject)
    return "\n".join([*lines, f"{_OPTIONS}: {json.dumps(to_json(choices))}"])


def read_earlier(options: LiveOptions, settings: Settings) -> Earlier:
    """Refuse, before the port is opened, what cannot be resumed with these options."""
    path = options.folder / HEADER_FILE
    comments = read_comments(path)
    device = re.search(r"from the (\w+) device", comments[0]) if comments else None
    if device is None:
        raise AfstreamError(
            f"{options.folder}: it holds no live recording to go on with. "
            "Give the folder of one, or begin a new one."
        )
    try:
        earlier = _read(path, device[1], comments, options, settings)
    except (OSError, ValueError, IndexError) as error:
        raise AfstreamError(
            f"{path}: the recording is damaged ({error}). Record into a new folder."
        ) from None
    except AfstreamError as error:
        raise AfstreamError(f"{path}: {error}") from None
    _check_gap(path, earlier)
    return earlier


def clear_results(folder: Path) -> None:
    """Make way for the results of the longer recording. Edits and reports are kept."""
    with explain_write_errors(folder):
        shelve_exports(folder)
        # Analysing the record into its own folder, as after a crash, leaves results here.
        if holds_results(analysed := folder / Path(HEADER_FILE).stem):
            analysed.replace(unused(folder / OUTDATED_FOLDER))
        if holds_results(folder):
            for name in reversed(RESULT_FILES):
                (folder / name).unlink(missing_ok=True)
        if holds_results(folder / AUTOMATIC_FOLDER):
            remove_results(folder / AUTOMATIC_FOLDER)


def _read(
    path: Path, device: str, comments: list[str], given: LiveOptions, settings: Settings
) -> Earlier:
    header = read_header(path)
    signal, fs_hz = header.signals[0], header.frame_rate_hz
    start, _ = parse_start(header.start_text)
    if not (fs_hz and start and signal.format in (16, 24, 32)):
        raise ValueError("its header has been changed")
    leads = tuple(each.name for each in header.signals)
    frames = path.with_name(SIGNAL_FILE).stat().st_size // (len(leads) * signal.format // 8)
    if stored := comment_named(_OPTIONS, comments):
        choices = from_json(_Choices, json.loads(stored))
    else:  # The first release left only the names of the leads to tell by.
        numbers = [int(lead[3:]) for lead in leads if re.fullmatch(r"ECG\d+", lead)]
        choices = _Choices(channels=tuple(numbers))
    subject = comment_named(SUBJECT, comments) or ""
    for what, old, new in (
        ("device", device, given.device != AUTO and given.device),
        ("rate", fs_hz, given.fs_hz),
        ("subject", subject, given.subject),
    ):
        if old and new and old != new:
            raise AfstreamError(
                f"its {what} is {old}, not {new}. Leave that out, or record into a new folder."
            )
    counted = start.astimezone() + timedelta(seconds=header.frames / fs_hz)
    if stated := comment_named(LAST_SAMPLE, comments):
        counted = datetime.fromisoformat(stated).astimezone()
    kept = [line for line in comments if not line.startswith(LAST_SAMPLE)]
    kept += [f"{SUBJECT}: {given.subject}"] * bool(given.subject and not subject)
    return Earlier(
        options=replace(
            given,
            device=device,
            fs_hz=fs_hz,
            channels=given.channels or choices.channels,
            gain=given.gain or choices.gain,
            uv_per_count=given.uv_per_count or choices.uv_per_count,
            baud=given.baud or choices.baud,
            trust_fs=given.trust_fs or choices.trust_fs,
            subject=subject or given.subject,
        ),
        settings=_with_changes(choices.settings or Settings(), settings),
        leads=leads,
        scale=Scale(
            bits=signal.format,
            baseline=signal.baseline,
            gain=signal.gain,
            calibrated=signal.unit == "mV",
        ),
        start=start,
        ended=counted + timedelta(seconds=(frames - header.frames) / fs_hz),
        duration_s=frames / fs_hz,
        comment="\n".join(kept),
    )


def _with_changes(stored: Settings, given: Settings) -> Settings:
    """A setting that is at its default was not given, and stays as the recording began."""
    defaults = asdict(Settings())
    changes = {name: value for name, value in asdict(given).items() if value != defaults[name]}
    return replace(stored, **changes)


def _check_gap(path: Path, earlier: Earlier) -> None:
    gap_s = (datetime.now().astimezone() - earlier.ended).total_seconds()
    ended = f"its last sample is from {earlier.ended:%Y-%m-%d %H:%M:%S}"
    if gap_s < -_CLOCK_SLACK_S:
        raise AfstreamError(
            f"{path}: {ended}, which by this computer's clock is yet to come. Set the clock."
        )
    gap_bytes = gap_s * (earlier.options.fs_hz or 0) * len(earlier.leads) * earlier.scale.bits / 8
    if earlier.duration_s + gap_s > MAX_DAYS * 86_400 or gap_bytes > shutil.disk_usage(path).free:
        raise AfstreamError(
            f"{path}: {ended}, and the gap since then is too long for this record or disk. "
            "Record into a new folder."
        )
