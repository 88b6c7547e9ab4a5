"""Made-up rhythms, above all those that mimic AF. Each writes a score on until a time."""

import math

import numpy as np

from fitting.synthetic.score import FOCI, P_SHAPES, SINUS_P, Score


class _VentricularFoci:
    def __init__(self, score: Score, share: float, rarest: float = 0.03) -> None:
        self._score = score
        self._chance, self._repeat = (
            score.sometimes(share, rarest, 1.3),
            score.sometimes(0.5, 0.03, 0.5),
        )
        self._foci = score.rng.choice([1, 1, 2, FOCI])
        self._couplings = [score.rng.triangular(0.42, 0.6, 1.1) for _ in range(FOCI)]
        self._scatter = score.between(0.015, 0.15)

    def fire(self, rr_s: float) -> bool:
        score = self._score
        if not score.chance(self._chance):
            return False
        for _ in range(score.rng.geometric(1 - self._repeat)):
            focus = int(score.rng.integers(self._foci))
            coupling_s = self._couplings[focus] * min(rr_s, 0.85 * math.sqrt(rr_s))
            coupling_s = min(coupling_s * score.vary(self._scatter), 0.97 * rr_s)
            score.beat(max(coupling_s, 0.31), "V", focus=focus)
        return True


def sinus(score: Score, until_s: float, *, sick: bool = False) -> None:
    """With any mix of breathing, ectopy and pauses. A sick node is slow, and runs take over."""
    rng, base_s = score.rng, score.between(1.0, 2.2) if sick else score.rr_s
    breathing, breath_hz = score.between(0.005, 0.2), rng.uniform(0.1, 0.35)
    unsteadiness = score.between(0.02, 0.25) if sick else score.between(0.004, 0.04)
    atrial = score.between(0.25, 1.2) if sick else score.sometimes(0.6, 0.05, 1.8)
    repeat = rng.uniform(0.3, 0.88) if sick else score.sometimes(0.5, 0.06, 0.88)
    blocked, arrest = score.sometimes(0.2, 0.03, 0.3), score.sometimes(0.15 + sick / 2, 0.02, 0.2)
    coupling, scatter = rng.uniform(0.5, 0.85), score.between(0.015, 0.15)
    shapes, aberrant = rng.choice([1, 1, 2, P_SHAPES - 1]), score.sometimes(0.15, 0.1, 0.6)
    run_s, escapes = min(rng.uniform(0.33, 0.75), coupling * base_s), score.chance(0.4)
    escape = "V" if score.chance(0.2) else "j"
    foci = _VentricularFoci(score, 0.2 if sick else 0.5)
    score.begin("N")
    while score.now_s < until_s:
        swing = breathing * math.sin(2 * math.pi * breath_hz * score.now_s)
        rr_s, last_s = base_s * (1 + swing) * score.vary(unsteadiness), score.now_s
        if foci.fire(rr_s):  # The node goes on beneath it.
            due_s = last_s + rr_s
            while due_s < score.now_s + 0.42:
                score.p_waves.append((due_s - score.pr_s, SINUS_P))
                due_s += rr_s
            rr_s = due_s - score.now_s if score.chance(0.85) else rr_s * rng.uniform(1, 1.25)
        elif score.chance(atrial):
            for number in range(rng.geometric(1 - repeat)):
                early_s = run_s if number else coupling * min(rr_s, math.sqrt(rr_s))
                symbol = "a" if not number and score.chance(aberrant) else "A"
                score.beat(early_s * score.vary(scatter), symbol, 1 + int(rng.integers(shapes)))
            rr_s *= rng.uniform(1, 1.3)
        elif score.chance(blocked):
            score.p_waves.append((last_s + rng.uniform(0.2, 0.32), 1))
            rr_s *= rng.uniform(1.4, 1.8)
        elif score.chance(arrest):
            rr_s = min(rr_s * (2 if score.chance(0.4) else score.between(1.4, 3.5)), 5.0)
        if escapes and rr_s > max(1.2, 1.2 * base_s):
            score.beat(rr_s, escape)
        else:
            score.beat(rr_s, "N", SINUS_P)


def sinus_arrhythmia(score: Score, until_s: float) -> None:
    """The young heart's swings with each breath: up to twofold, but with the same P wave."""
    base_s, depth = score.between(0.7, 1.25), score.rng.uniform(0.08, 0.45)
    phase, breath_hz, unsteadiness = 0.0, score.between(0.08, 0.35), score.between(0.01, 0.06)
    score.begin("N")
    while score.now_s < until_s:
        rr_s = base_s * math.exp(depth * score.vary(0.15) * math.sin(phase))
        score.beat(rr_s * score.vary(unsteadiness), "N", SINUS_P)
        phase += 2 * math.pi * breath_hz * rr_s * score.vary(0.15)


def sick_sinus(score: Score, until_s: float) -> None:
    sinus(score, until_s, sick=True)


def wandering(score: Score, until_s: float) -> None:
    """P waves of several shapes and distances, at uneven times, and now and then none."""
    scatter, stay = score.between(0.05, 0.28), score.rng.uniform(0, 0.7)
    mean_s = max(score.rr_s, 0.5)
    junctional, shape = score.sometimes(0.5, 0.05, 0.35), 0
    paces = [score.vary(scatter) for _ in range(P_SHAPES)]
    score.begin("N")
    while score.now_s < until_s:
        shape = shape if score.chance(stay) else int(score.rng.integers(P_SHAPES))
        if score.chance(junctional):
            score.beat(1.3 * mean_s * score.vary(0.06), "j")
        else:
            score.beat(mean_s * paces[shape] * score.vary(0.7 * scatter), "j", shape)


def av_block(score: Score, until_s: float) -> None:
    """Wenckebach, dropped beats, 2:1, 3:1 or complete."""
    rng, pp_s = score.rng, score.between(0.5, 1.2)
    kind = rng.choice(["wenckebach", "wenckebach", "dropped", "halved", "halved", "complete"])
    time_s, conducted, escape_s = score.now_s + 0.4, 0, score.between(1.2, 2.3)
    dropping, phasic = score.between(0.08, 0.9), rng.uniform(0, 0.07)
    pr_s, fatigue_s = score.pr_s + score.sometimes(0.5, 0.02, 0.15), score.between(0.05, 0.22)
    twice, escape = score.sometimes(0.15, 0.1, 1), "e" if score.chance(0.4) else "j"
    breathing, unsteadiness = score.between(0.005, 0.1), score.between(0.005, 0.03)
    score.begin("N")
    while time_s < until_s:
        score.p_waves.append((time_s, SINUS_P))
        delay_s = pr_s + (fatigue_s * (1 - 0.55**conducted) if kind == "wenckebach" else 0)
        if kind == "complete":
            score.blocked.append(time_s)
            if score.now_s + escape_s < time_s + pp_s:
                score.beat(escape_s * score.vary(0.012), escape)
        elif score.chance((1 if kind == "halved" else dropping) if conducted else twice / 2):
            score.blocked.append(time_s)
            conducted = 0
        else:
            score.beat(time_s + delay_s - score.now_s, "N")
            conducted += 1
        swing = 1 + breathing * math.sin(1.3 * time_s)
        time_s += pp_s * swing * score.vary(unsteadiness) * (1 - phasic * bool(conducted))


def junctional(score: Score, until_s: float) -> None:
    """Steady, slow or fast, with no P wave before the QRS, or a close one. Ectopy resets it."""
    fast = score.chance(0.3)
    rr_s = score.between(0.23, 0.46) if fast else score.between(0.7, 2.8)
    foci = _VentricularFoci(score, 0.0 if fast else 0.7, rarest=0.2)
    p_after_s, scatter = score.rng.choice([-0.08, 0, 0, 0.09]), score.between(0.004, 0.04)
    scatter *= max(rr_s, 1)
    score.begin("N")
    while score.now_s < until_s:
        foci.fire(rr_s)
        score.beat(rr_s * score.vary(scatter), "j")
        score.p_waves.append((score.now_s + p_after_s, 1))


def escape_bigeminy(score: Score, until_s: float) -> None:
    """No P waves and uneven intervals, as in AF, but the intervals repeat."""
    escape_s, coupling_s = score.between(0.9, 1.8), score.between(0.42, 0.8)
    scatter = score.between(0.005, 0.04)
    score.begin("N")
    while score.now_s < until_s:
        score.beat(escape_s * score.vary(scatter), "j")
        if score.chance(0.96):
            score.beat(coupling_s * score.vary(scatter), "V")


def paced(score: Score, until_s: float) -> None:
    """Pacing of the ventricles, the atria or both. It may stop, or fail to capture."""
    rr_s, kind = (
        score.between(0.55, 1.15),
        score.rng.choice(["tracking", "alone", "af", "dual", "atrial"]),
    )
    start_s, own = score.now_s, score.sometimes(0.5, 0.05, 0.4)
    foci, lead_s = _VentricularFoci(score, 0.3), score.rng.uniform(0.05, 0.11)
    delay_s = (
        score.rng.uniform(0.14, 0.38) if kind == "atrial" else lead_s + score.between(0.12, 0.25)
    )
    fails_at_s = start_s + score.rng.uniform(10, 30) if score.chance(0.4) else math.inf
    score.begin("AFIB" if kind == "af" else "N")
    while score.now_s < until_s:
        if score.now_s > fails_at_s:
            fails_at_s = math.inf
            _lose_capture(score, rr_s, kind == "af")
        if not foci.fire(rr_s) and score.chance(own):
            score.beat(rr_s * score.rng.uniform(0.7, 0.97), "N", None if kind == "af" else SINUS_P)
        tracking, symbol = kind == "tracking", "p" if kind == "atrial" else "/"
        score.beat(
            rr_s * score.vary(0.02 if tracking else 0.002), symbol, SINUS_P if tracking else None
        )
        if kind in ("dual", "atrial"):
            score.spikes[0].append(score.now_s - delay_s)
            score.p_waves.append((score.now_s - delay_s + 0.06, 1))
        if kind != "atrial":
            score.spikes[1].append(score.now_s - lead_s)
    if kind == "af":
        score.f_waves.append((start_s, score.now_s, True))
    elif kind == "alone":
        pp_s = score.between(0.6, 1.1)
        score.p_waves += [(time_s, SINUS_P) for time_s in np.arange(start_s, score.now_s, pp_s)]


def _lose_capture(score: Score, rr_s: float, is_af: bool) -> None:
    """The spikes go on alone or stop, and the heart's own slow beats may come through."""
    start_s, end_s = score.now_s, score.now_s + score.between(2.5, 20)
    if score.chance(0.5):
        escape_s, symbol = score.between(1.1, 2.4), score.rng.choice(["j", "e"])
        while score.now_s < end_s:
            score.beat(escape_s * score.vary(0.05), symbol, None if is_af else SINUS_P)
    if score.now_s == start_s or score.chance(0.3):
        score.spikes[1].extend(np.arange(start_s + rr_s, end_s, rr_s))
    score.now_s = max(score.now_s, end_s)


def fibrillation(score: Score, until_s: float) -> None:
    steady = score.chance(0.38)
    mean_s = score.between(0.7, 1.6) if steady else score.between(0.34, 1.5)
    scatter = score.between(0.01, 0.08) if steady else score.rng.uniform(0.11, 0.3)
    start_s, foci = score.now_s, _VentricularFoci(score, 0.35)
    # With a low one, most beats come as soon as the AV node lets them.
    shape = score.between(0.6, 6)
    aberrant, rr_s = score.sometimes(0.15, 0.3, 0.9), mean_s
    score.begin("AFIB")
    while score.now_s < until_s:
        before_s = rr_s
        rr_s = mean_s * (1 + scatter * (score.rng.gamma(shape) - shape) / math.sqrt(shape))
        # Ashman's phenomenon: a short interval after a long one finds a bundle still refractory.
        symbol = "a" if rr_s < min(0.75 * before_s, 0.55) and score.chance(aberrant) else "N"
        score.beat(rr_s * score.vary(0.1 * scatter) * (1.2 if foci.fire(mean_s) else 1), symbol)
    score.f_waves.append((start_s, score.now_s + 0.15, steady))


def flutter(score: Score, until_s: float) -> None:
    rng, cycle_s = score.rng, 60 / np.clip(score.rng.normal(280, 35), 205, 350)
    ratios = [(2,), (2,), (4,), (3,), (2, 3), (2, 4), (3, 4), (2, 3, 4), (4, 5, 6)][rng.integers(9)]
    count = int((until_s - score.now_s) / cycle_s) + 8
    cycles_s = cycle_s * (1 + rng.normal(0, score.between(0.002, 0.02), count))
    waves_s, wave, delay_s = score.now_s + np.cumsum(cycles_s), 0, rng.uniform(0, cycle_s)
    fatigue_s, odds = score.between(0.005, 0.06), rng.dirichlet(2 * np.ones(len(ratios)))
    score.begin("AFL")
    while score.now_s < until_s and wave + max(ratios) < count:
        ratio = rng.choice(ratios, p=odds)
        wave += ratio
        due_s = waves_s[wave] + delay_s + fatigue_s * (2 / ratio + 0.15 * rng.normal())
        score.beat(due_s - score.now_s, "N")
    score.flutter_waves.append(waves_s[waves_s < score.now_s + 0.3])


def ventricular_runs(score: Score, until_s: float) -> None:
    rr_s = score.between(0.22, 0.6) if score.chance(0.8) else score.between(0.6, 1.6)
    foci, scatter = score.rng.choice([1, 1, 1, FOCI]), score.between(0.004, 0.15)
    between = fibrillation if score.chance(0.2) else sinus
    while score.now_s < until_s:
        # With no other beats to compare, only a fast one can be told from bundle branch block.
        opens = rr_s < 0.42 and not score.rhythms and score.chance(0.3)
        if not opens:
            between(score, score.now_s + score.between(3, 15))
        score.begin("VT")
        for _ in range(150 if opens else round(score.between(3, 120 if score.chance(0.4) else 9))):
            score.beat(rr_s * score.vary(scatter), "V", focus=int(score.rng.integers(foci)))
        score.begin("N")
        score.beat(
            score.rr_s * score.rng.uniform(1, 1.7), "N", SINUS_P if between is sinus else None
        )


def escape_rhythm(score: Score, until_s: float) -> None:
    """After sinus or paced beats come slow ones of another shape, which may be far smaller."""
    (paced if score.chance(0.5) else sinus)(score, score.now_s + score.between(8, 14))
    start_s, escape_s = score.now_s, score.between(1.2, 3)
    score.begin("N")
    score.beat(escape_s * score.between(1, 2.5), "e")
    while score.now_s < until_s:
        score.beat(escape_s * score.vary(0.05), "e")
    if score.chance(0.5):
        times_s = np.arange(start_s + score.rr_s - score.pr_s, score.now_s, score.rr_s).tolist()
        score.p_waves += [(time_s, SINUS_P) for time_s in times_s]
        score.blocked += times_s


def standstill(score: Score, until_s: float) -> None:
    """The ventricles stop, and the atria may go on."""
    sinus(score, score.now_s + 12)
    length_s = score.between(4, 45)
    if score.chance(0.65):
        times_s = score.now_s - score.pr_s + np.arange(score.rr_s, length_s, score.rr_s)
        score.p_waves += [(time_s, SINUS_P) for time_s in times_s]
        score.blocked += times_s.tolist()
    score.beat(length_s, "j")
    sinus(score, until_s)
