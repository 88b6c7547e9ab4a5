"""How much does noise inflate the SampEn of an atrial signal, before and after the band-pass?

It follows the paper on noise and SampEn-based AF organization: 25 sawtooth signals of one minute at
1024 Hz, each with the same noise at four SNRs, and one SampEn for each whole signal. We add the
monitor's way: the main atrial wave, around the model's 6 Hz, in 2-s windows.

Where the paper is unclear:

- Its SNR sets "the mean of the fundamental and first harmonic power magnitudes" against that of the
  noise. We take the mean power of the model's first two terms, over all the noise above 0.5 Hz.
- Its noise was recorded with the electrodes disconnected, and it names no record. Without one, we
  use white Gaussian noise, as from an amplifier.
- Its equation 3 leaves the sample index outside the sine. We read sin(2π ff n / Fs).
"""

import numpy as np
from matplotlib.figure import Figure

from afstream.arrays import Floats
from afstream.engine.dsp.timebase import FINE_FS_HZ
from afstream.engine.intake.checks import lead_index
from afstream.engine.offline import main_wave
from afstream.engine.settings import WINDOW_S
from afstream.entropy.sample import sample_entropy
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.recordings.opening import open_recording
from afstream.simulator import sawtooth
from afstream.studies import figures
from afstream.studies.figures import column
from afstream.studies.output import Output, PathLike, Row, Study, tracked
from afstream.studies.signals import (
    longest_run,
    mean_entropy,
    remove_baseline,
    resample,
    windows_of,
)

FS_HZ = 1024
SNRS_DB = (24, 15, 9, 3)
DAF_HZ = 6.0
DEVIATION_HZ = 3.0
SWING_UV = 10.0
STAGES = {"sampen": "atrial signal", "main_wave_sampen": "main atrial wave"}
SHORTEST_NOISE_S = 8.0


@figures.in_house_style
def run(
    record: PathLike | None,
    out: PathLike,
    *,
    lead: int | str | None = None,
    fs_hz: float | None = None,
    signals: int = 25,
    seconds: float = 60.0,
    seed: int = 0,
    progress: Progress | None = None,
) -> Study:
    """Run the study with the start of a noise record, or with white noise if that is None."""
    model_rng, noise_rng = np.random.default_rng(seed).spawn(2)
    if record is None:
        noise = noise_rng.normal(size=round(seconds * FS_HZ))
    else:
        noise = _recorded_noise(record, lead, fs_hz, seconds)
    noise = remove_baseline(noise, FS_HZ)
    noise /= noise.std()
    output = Output(out, "noise", record or "white noise", lead=lead, seed=seed)

    rows = []
    for number in tracked(range(1, signals + 1), "Adding noise", progress):
        harmonics, amplitude_uv = int(model_rng.integers(5, 16)), model_rng.uniform(6, 18)
        clean = model_signal(noise.size, harmonics, amplitude_uv)
        model = {"signal": number, "harmonics": harmonics, "amplitude_uv": amplitude_uv}
        for snr_db in (np.inf, *SNRS_DB):
            added_uv = noise_rms_uv(amplitude_uv, snr_db)
            level = {"snr_db": snr_db, "noise_uv": added_uv}
            rows.append(model | level | _measure(clean + added_uv * noise))
    inflation = [_inflation(rows, stage, snr_db) for stage in STAGES for snr_db in SNRS_DB]
    findings = [
        f"Noise at {', '.join(map(str, SNRS_DB))} dB multiplies the SampEn of the {name} by "
        + ", ".join(f"{factor:.2f}" for factor in column(inflation, "inflation", stage=name))
        + f". Without noise it is {column(rows, stage, snr_db=np.inf).mean():.4f}."
        for stage, name in STAGES.items()
    ]
    tables = {"signals": rows, "inflation": inflation}
    return output.write(Study(findings, tables, {"inflation": _draw(rows)}))


def model_signal(length: int, harmonics: int, amplitude_uv: float) -> Floats:
    return sawtooth(
        np.full(length, DAF_HZ),
        FS_HZ,
        harmonics=harmonics,
        amplitude=amplitude_uv,
        amplitude_swing=SWING_UV,
        deviation_hz=DEVIATION_HZ,
    )


def noise_rms_uv(amplitude_uv: float, snr_db: float) -> float:
    envelope_power = amplitude_uv**2 + SWING_UV**2 / 2
    power = np.mean([(2 / (i * np.pi)) ** 2 / 2 * envelope_power for i in (1, 2)])
    return float(np.sqrt(power / 10 ** (snr_db / 10)))


def _recorded_noise(
    record: PathLike, lead: int | str | None, fs_hz: float | None, seconds: float
) -> Floats:
    with open_recording(record, fs_hz=fs_hz) as recording:
        info = recording.info
        samples = recording.read(0, round(seconds * info.fs_hz))
    try:
        index = lead_index(lead or 0, info.leads)
    except AfstreamError as error:
        raise AfstreamError(f"{record}: {error}") from None
    noise = samples[longest_run(np.isfinite(samples[:, index])), index]
    if noise.size < SHORTEST_NOISE_S * info.fs_hz or np.ptp(noise) == 0:
        raise AfstreamError(
            f"{record}: it does not start with {SHORTEST_NOISE_S:g} s of noise without a gap. "
            "Choose another lead or record."
        )
    return resample(noise, info.fs_hz, FS_HZ)


def _measure(atrial: Floats) -> Row:
    at_engine_rate = resample(atrial, FS_HZ, FINE_FS_HZ)
    windows = windows_of(main_wave(at_engine_rate, DAF_HZ), round(WINDOW_S * FINE_FS_HZ))
    return {"sampen": sample_entropy(atrial), "main_wave_sampen": mean_entropy(windows)}


def _inflation(rows: list[Row], stage: str, snr_db: float) -> Row:
    """`gap_shrinkage` is for the two signals that lie furthest apart without noise."""
    clean, noisy = (column(rows, stage, snr_db=level) for level in (np.inf, snr_db))
    return {
        "stage": STAGES[stage],
        "snr_db": snr_db,
        "sampen": noisy.mean(),
        "inflation": (noisy / clean).mean(),
        "inflation_sd": (noisy / clean).std(ddof=1),
        "gap_shrinkage": np.ptp(clean) / (noisy[clean.argmax()] - noisy[clean.argmin()]),
    }


def _draw(rows: list[Row]) -> Figure:
    figure, both = figures.panels(2)
    for axes, (stage, name) in zip(both, STAGES.items(), strict=True):
        order = column(rows, stage, snr_db=np.inf).argsort()
        for snr_db in (np.inf, *SNRS_DB):
            label = f"{snr_db} dB" if snr_db in SNRS_DB else "no noise"
            axes.plot(column(rows, stage, snr_db=snr_db)[order], ".-", label=label)
        axes.set(
            title=name.capitalize(), xlabel="Signals, by SampEn without noise", ylabel="SampEn"
        )
        axes.set_ylim(0, 1.1 * column(rows, stage).max())
    both[1].legend(loc="lower right")
    return figure
