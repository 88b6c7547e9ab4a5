"""Check the rate, leads and samples that the engine is given."""

from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from afstream.arrays import Floats
from afstream.engine.intake.channels import is_ecg
from afstream.engine.settings import MAX_FS_HZ, MAX_LEADS, MIN_FS_HZ
from afstream.errors import AfstreamError


def check_rate(fs_hz: float) -> None:
    if not isinstance(fs_hz, Real):
        raise AfstreamError(f"The rate must be a number of hertz, not {fs_hz!r}.")
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise AfstreamError(
            f"A rate of {fs_hz:g} Hz is outside the {MIN_FS_HZ:g} to {MAX_FS_HZ:g} Hz that can be "
            "analysed. Check the rate, or resample the signal."
        )


def channel_names(leads: int | Sequence[str]) -> tuple[str, ...]:
    if isinstance(leads, int | Integral):
        return tuple(f"ECG{index}" for index in range(min(int(leads), 1000)))
    return (leads,) if isinstance(leads, str) else tuple(str(name) for name in leads)


def ecg_columns(names: Sequence[str]) -> list[int]:
    columns = [column for column, name in enumerate(names) if is_ecg(name)]
    if not columns:
        raise AfstreamError(f"There is no ECG lead among the channels ({', '.join(names)}).")
    if len(columns) > MAX_LEADS:
        raise AfstreamError(
            f"There are {len(columns)} ECG leads; at most {MAX_LEADS} can be analysed."
        )
    return columns


def lead_index(lead: int | str, names: Sequence[str]) -> int:
    """Find a lead by name, in any letter case, or by index."""
    text = str(lead).strip()
    folded = [name.casefold() for name in names]
    if isinstance(lead, str) and text in names:
        return names.index(text)
    if isinstance(lead, str) and text.casefold() in folded:
        return folded.index(text.casefold())
    if text.isdecimal() and int(text) < len(names):
        return int(text)
    choices = ", ".join(f"{index} ({name})" for index, name in enumerate(names))
    raise AfstreamError(f"There is no ECG lead {lead!r}. Choose a name or index from: {choices}.")


def as_frames(samples: ArrayLike, channels: int) -> Floats:
    """Return samples × channels. A flat list is a single lead, or a single frame."""
    try:
        if np.iscomplexobj(samples):
            raise TypeError("these are complex")
        frames = np.asarray(samples, np.float64)
    except (TypeError, ValueError) as error:
        raise AfstreamError(f"The samples must be real numbers: {error}") from error
    if hasattr(samples, "filled"):  # a masked array, known without importing numpy.ma
        frames = np.ma.asarray(samples, np.float64).filled(np.nan)
    if frames.ndim < 2 and (channels == 1 or frames.size in (0, channels)):
        frames = frames.reshape(-1, channels)
    if frames.ndim != 2 or frames.shape[1] != channels:
        raise AfstreamError(
            f"The samples have shape {frames.shape}, but {channels} channel(s) were declared. "
            f"Pass a row for each sample, as (n, {channels})."
        )
    return frames
