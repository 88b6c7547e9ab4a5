"""Draw a plan as an ECG."""

import numpy as np
from scipy import ndimage, signal

from afstream.arrays import Floats
from fitting.patients import Parts
from fitting.spikes import draw_spikes
from fitting.synthetic.plan import FOCI, P_SHAPES, Plan
from fitting.synthetic.shapes import FS_HZ, TIMES_S, hearts, ventricular_beats

_QRS_S = 0.07


def draw(plan: Plan, length_s: float, parts: Parts) -> Floats:
    """Return samples × leads of a random person, free of noise, with a QRS size of about 1."""
    rng = plan.rng
    own = [heart for heart in hearts(parts) if not heart.paced]
    heart = own[rng.integers(len(own))]
    kept = rng.permutation(heart.qrst.shape[1])[: rng.choice([1, 2, 2, 3])]
    qrst, leads = heart.qrst[:, kept], len(kept)
    sizes = np.ptp(qrst, axis=0)
    if plan.chance(0.07):  # bundle branch block
        qrst = _bundle_branch_block(plan, parts, qrst)
    p_shapes = _p_shapes(plan, heart.p_wave[:, kept], sizes)
    foci = [_ventricular(plan, parts, sizes * plan.between(0.45, 3)) for _ in range(FOCI)]
    if plan.chance(0.2):  # from near the conduction system, and so much like a normal beat
        foci[0] = 0.5 * foci[0] + _warped(qrst, plan.between(1.1, 1.5)) * plan.between(0.6, 1.5)
    qrs_part = np.exp(-((TIMES_S / 0.06) ** 2))[:, None]
    wide = _bundle_branch_block(plan, parts, qrst)
    aberrant = wide if plan.chance(0.5) else qrst + 0.3 * qrs_part * (foci[-1] - qrst)
    escape = _ventricular(plan, parts, sizes)
    if plan.chance(0.5):  # from the junction, and so narrow
        other = own[rng.integers(len(own))].qrst
        escape = other[:, rng.integers(other.shape[1], size=leads)] * sizes.max()
    escape = escape * plan.between(0.15, 1.5)
    shapes = {"/": _paced(plan, parts, sizes), "a": aberrant, "e": escape}

    samples = np.zeros((round(length_s * FS_HZ), leads))
    breath_hz, depth = rng.uniform(0.15, 0.35), rng.normal(0, plan.between(0.02, 0.12), leads)
    # Breathing also turns the heart, which changes the shape.
    turn = np.gradient(qrst, axis=0) * rng.normal(0, 0.4, leads)
    last_s, usual_s, restless = -1.0, heart.rr_s, plan.between(0.01, 0.08)
    for (time_s, symbol, focus), is_wide in zip(plan.beats, _wide_beats(plan), strict=True):
        rr_s, last_s = min(time_s - last_s, 1.6), time_s
        usual_s += 0.15 * (rr_s - usual_s)
        breath = np.sin(2 * np.pi * breath_hz * time_s)
        shape = foci[focus] if symbol == "V" else shapes.get(symbol, qrst + breath * turn)
        shape = wide if is_wide else shape
        qt_scale = ((0.6 * usual_s + 0.4 * rr_s) / heart.rr_s) ** 0.45
        gains = 1 + depth * breath + rng.normal(0, restless, leads)
        _add(samples, time_s, shape * gains, min(qt_scale, 1.15))
    for time_s, number in plan.p_waves:
        _add(samples, time_s, p_shapes[number] * plan.vary(0.1), 1.0)
    height = plan.between(0.25, 6)
    for times_s in filter(None, plan.spikes):
        heights = height * sizes * np.exp(rng.normal(0, 0.5, leads)) * rng.choice([-1, 1], leads)
        samples += draw_spikes(np.array(times_s), len(samples), FS_HZ, rng)[:, None] * heights
    for start_s, end_s, plain in plan.f_waves:
        piece = samples[round(start_s * FS_HZ) : round(end_s * FS_HZ)]
        size = plan.between(0.015, 0.07) if plain else plan.between(0.004, 0.075)
        if len(piece) > FS_HZ // 2:
            piece += size * sizes.max() * _f_waves(plan, len(piece), leads)
    for waves_s in plan.flutter_waves:
        if len(waves_s) > 2:
            samples += plan.between(0.022, 0.12) * _flutter(plan, waves_s, len(samples), sizes)
    return samples


def _wide_beats(plan: Plan) -> list[bool]:
    """In some people a bundle-branch block comes and goes. Its beats follow their P waves."""
    turning, p_waves_s = plan.sometimes(0.11, 0.02, 0.5), np.array([at for at, _ in plan.p_waves])
    is_wide, found = bool(turning) and plan.chance(0.5), []
    for time_s, symbol, _ in plan.beats:
        is_wide ^= plan.chance(turning)
        has_p_wave = bool((np.abs(time_s - 0.3 - p_waves_s) < 0.22).any())
        found.append(is_wide and has_p_wave and symbol in ("N", "A"))
    return found


def _bundle_branch_block(plan: Plan, parts: Parts, qrst: Floats) -> Floats:
    """Return a wide beat that begins when the narrow one would. A right one also begins like it."""
    rng, sizes = plan.rng, np.ptp(qrst, axis=0)
    if plan.chance(0.45):
        left = _warped(_ventricular(plan, parts, sizes * plan.vary(0.25)), 0.75)
        return np.roll(left, round(rng.uniform(0.005, 0.03) * FS_HZ), axis=0)
    late = _bump(rng.uniform(0.035, 0.075), rng.uniform(0.014, 0.026))
    late -= rng.uniform(0.1, 0.35) * _bump(rng.uniform(0.22, 0.3), 0.055)
    heights = sizes * rng.uniform(0.25, 1.1, len(sizes)) * rng.choice([-1, 1], len(sizes))
    return np.asarray(qrst * rng.uniform(0.5, 1, len(sizes)) + late * heights)


def _add(samples: Floats, time_s: float, shape: Floats, qt_scale: float) -> None:
    first = max(round((time_s + TIMES_S[0]) * FS_HZ), 0)
    piece = samples[first : max(round((time_s + TIMES_S[-1] * qt_scale) * FS_HZ), 0)]
    since_s = (first + np.arange(len(piece))) / FS_HZ - time_s
    since_s = np.where(since_s > _QRS_S, _QRS_S + (since_s - _QRS_S) / qt_scale, since_s)
    for lead, wave in enumerate(shape.T):
        piece[:, lead] += np.interp(since_s, TIMES_S, wave, 0, 0)


def _warped(shape: Floats, factor: float) -> Floats:
    return np.column_stack([np.interp(TIMES_S / factor, TIMES_S, wave, 0, 0) for wave in shape.T])


def _bump(at_s: float, sd_s: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((TIMES_S - at_s) / sd_s) ** 2))[:, None]


def _p_shapes(plan: Plan, sinus: Floats, sizes: Floats) -> list[Floats]:
    rng, leads = plan.rng, len(sizes)
    height = np.clip(np.abs(sinus).max(), 0.03 * sizes.max(), 0.25 * sizes.max())
    if plan.chance(0.18):  # lost in the noise, so that only the pattern of the beats tells
        height *= plan.between(0.08, 0.4)
    elif plan.chance(0.1):
        height = plan.between(0.15, 0.45) * sizes.max()
    shapes = [sinus * height / (np.abs(sinus).max() + 1e-9) * plan.vary(0.25)]
    for _ in range(P_SHAPES - 1):
        early, late = (_bump(at_s, rng.uniform(0.011, 0.022)) for at_s in (-0.015, 0.015))
        other = early * rng.normal(size=leads) + late * rng.normal(size=leads)
        other *= height * plan.vary(0.3) / np.abs(other).max()
        likeness = rng.choice([0, 0, 0.5, 0.85])
        shapes.append(likeness * shapes[0] + (1 - likeness) * other)
    return shapes


def _ventricular(plan: Plan, parts: Parts, sizes: Floats) -> Floats:
    rng, bank, leads = plan.rng, ventricular_beats(parts), len(sizes)
    if plan.chance(0.8):
        real = _warped(bank[rng.integers(len(bank))], plan.between(0.85, 1.3))
        shape = real[:, rng.permutation(max(leads, 2))[:leads] % 2] * rng.choice([-1, 1], leads)
        shape += real @ rng.normal(0, 0.25, (2, leads))
    else:
        shape = _bump(0, rng.uniform(0.02, 0.042)) * rng.choice([-1, 1], leads)
        shape += _bump(rng.uniform(-0.05, 0.05), 0.018) * rng.normal(0, 0.4, leads)
        t_wave = _bump(rng.uniform(0.2, 0.32), rng.uniform(0.05, 0.08)) * rng.uniform(0.2, 0.6)
        shape -= t_wave * np.sign(shape.sum(axis=0))
    if plan.chance(0.2):  # as a monitor's narrow band leaves it
        shape = ndimage.gaussian_filter1d(shape, plan.between(0.005, 0.02) * FS_HZ, axis=0)
    return np.asarray(shape / np.ptp(shape, axis=0) * sizes * np.exp(rng.normal(0, 0.25, leads)))


def _paced(plan: Plan, parts: Parts, sizes: Floats) -> Floats:
    rng, real = plan.rng, [heart.qrst for heart in hearts(parts) if heart.paced]
    if real and plan.chance(0.4):
        shape = real[rng.integers(len(real))]
        shape = shape[:, rng.integers(shape.shape[1], size=len(sizes))]
        return _warped(shape / np.ptp(shape, axis=0) * sizes, plan.vary(0.08))
    return _ventricular(plan, parts, sizes * plan.between(0.7, 2.5))


def _wander(rng: np.random.Generator, length: int, step_s: float) -> Floats:
    knots = np.arange(0, length + FS_HZ * step_s, FS_HZ * step_s)
    return np.interp(np.arange(length), knots, rng.normal(size=len(knots)))


def _f_waves(plan: Plan, length: int, leads: int) -> Floats:
    """Return waves whose RMS is 1 in the lead that shows them best."""
    rng, daf_hz, disorder = plan.rng, plan.rng.uniform(4.2, 8.3), plan.between(0.3, 2.0)
    axes = []
    for _ in range(2):
        hz = daf_hz + 0.2 * _wander(rng, length, 8) + disorder * _wander(rng, length, 0.2)
        phase = 2 * np.pi * np.cumsum(hz) / FS_HZ
        overtone = rng.uniform(0.1, 0.5) * np.sin(2 * phase + rng.uniform(0, 2 * np.pi))
        axes.append((np.sin(phase) + overtone) * np.exp(0.4 * _wander(rng, length, 0.4)))
    waves = np.column_stack(axes) @ rng.normal(size=(2, leads))
    fade = signal.windows.tukey(length, 50 / length)[:, None]
    return np.asarray(fade * waves / waves.std(axis=0).max())


def _flutter(plan: Plan, waves_s: Floats, length: int, sizes: Floats) -> Floats:
    """Sawteeth, sines or rows of humps."""
    rng, times_s, orders = plan.rng, np.arange(length) / FS_HZ, np.arange(1, 6)
    phase = 2 * np.pi * np.interp(times_s, waves_s, np.arange(len(waves_s)))
    fade = np.clip(np.minimum(times_s - waves_s[0], waves_s[-1] - times_s) / 0.1, 0, 1)
    waves = np.zeros((length, len(sizes)))
    for lead, share in enumerate(rng.permutation([1, *rng.uniform(0.15, 1, len(sizes) - 1)])):
        heights = orders ** -rng.uniform(0.9, 2.6) * np.exp(rng.normal(0, 0.25, len(orders)))
        shifts = rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.4, len(orders))
        wave = np.sin(np.outer(phase + rng.uniform(0, 2 * np.pi), orders) + shifts) @ heights
        size = share * np.sqrt(sizes[lead] * sizes.max() / (heights @ heights / 2))
        waves[:, lead] = fade * wave * size * np.exp(0.08 * _wander(rng, length, 1))
    return waves
