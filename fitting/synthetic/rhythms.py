"""Made-up rhythms, above all those that mimic AF. Each adds to a plan up to a time."""

import math

import numpy as np

from fitting.synthetic.plan import FOCI, P_SHAPES, SINUS_P, Plan


class _VentricularFoci:
    def __init__(self, plan: Plan, share: float, rarest: float = 0.03) -> None:
        self._plan = plan
        self._chance, self._repeat = (
            plan.sometimes(share, rarest, 1.3),
            plan.sometimes(0.5, 0.03, 0.5),
        )
        self._foci = plan.rng.choice([1, 1, 2, FOCI])
        self._couplings = [plan.rng.triangular(0.42, 0.6, 1.1) for _ in range(FOCI)]
        self._scatter = plan.between(0.015, 0.15)

    def fire(self, rr_s: float) -> bool:
        plan = self._plan
        if not plan.chance(self._chance):
            return False
        for _ in range(plan.rng.geometric(1 - self._repeat)):
            focus = int(plan.rng.integers(self._foci))
            coupling_s = self._couplings[focus] * min(rr_s, 0.85 * math.sqrt(rr_s))
            coupling_s = min(coupling_s * plan.vary(self._scatter), 0.97 * rr_s)
            plan.beat(max(coupling_s, 0.31), "V", focus=focus)
        return True


def sinus(plan: Plan, until_s: float, *, sick: bool = False) -> None:
    """With any mix of breathing, ectopy and pauses. A sick node is slow, and runs take over."""
    rng, base_s = plan.rng, plan.between(1.0, 2.2) if sick else plan.rr_s
    breathing, breath_hz = plan.between(0.005, 0.2), rng.uniform(0.1, 0.35)
    unsteadiness = plan.between(0.02, 0.25) if sick else plan.between(0.004, 0.04)
    atrial = plan.between(0.25, 1.2) if sick else plan.sometimes(0.6, 0.05, 1.8)
    repeat = rng.uniform(0.3, 0.88) if sick else plan.sometimes(0.5, 0.06, 0.88)
    blocked, arrest = plan.sometimes(0.2, 0.03, 0.3), plan.sometimes(0.15 + sick / 2, 0.02, 0.2)
    coupling, scatter = rng.uniform(0.5, 0.85), plan.between(0.015, 0.15)
    shapes, aberrant = rng.choice([1, 1, 2, P_SHAPES - 1]), plan.sometimes(0.15, 0.1, 0.6)
    run_s, escapes = min(rng.uniform(0.33, 0.75), coupling * base_s), plan.chance(0.4)
    escape = "V" if plan.chance(0.2) else "j"
    foci = _VentricularFoci(plan, 0.2 if sick else 0.5)
    plan.begin("N")
    while plan.now_s < until_s:
        swing = breathing * math.sin(2 * math.pi * breath_hz * plan.now_s)
        rr_s, last_s = base_s * (1 + swing) * plan.vary(unsteadiness), plan.now_s
        if foci.fire(rr_s):  # The node goes on beneath it.
            due_s = last_s + rr_s
            while due_s < plan.now_s + 0.42:
                plan.p_waves.append((due_s - plan.pr_s, SINUS_P))
                due_s += rr_s
            rr_s = due_s - plan.now_s if plan.chance(0.85) else rr_s * rng.uniform(1, 1.25)
        elif plan.chance(atrial):
            for number in range(rng.geometric(1 - repeat)):
                early_s = run_s if number else coupling * min(rr_s, math.sqrt(rr_s))
                symbol = "a" if not number and plan.chance(aberrant) else "A"
                plan.beat(early_s * plan.vary(scatter), symbol, 1 + int(rng.integers(shapes)))
            rr_s *= rng.uniform(1, 1.3)
        elif plan.chance(blocked):
            plan.p_waves.append((last_s + rng.uniform(0.2, 0.32), 1))
            rr_s *= rng.uniform(1.4, 1.8)
        elif plan.chance(arrest):
            rr_s = min(rr_s * (2 if plan.chance(0.4) else plan.between(1.4, 3.5)), 5.0)
        if escapes and rr_s > max(1.2, 1.2 * base_s):
            plan.beat(rr_s, escape)
        else:
            plan.beat(rr_s, "N", SINUS_P)


def sinus_arrhythmia(plan: Plan, until_s: float) -> None:
    """The young heart's swings with each breath: up to twofold, but with the same P wave."""
    base_s, depth = plan.between(0.7, 1.25), plan.rng.uniform(0.08, 0.45)
    phase, breath_hz, unsteadiness = 0.0, plan.between(0.08, 0.35), plan.between(0.01, 0.06)
    plan.begin("N")
    while plan.now_s < until_s:
        rr_s = base_s * math.exp(depth * plan.vary(0.15) * math.sin(phase))
        plan.beat(rr_s * plan.vary(unsteadiness), "N", SINUS_P)
        phase += 2 * math.pi * breath_hz * rr_s * plan.vary(0.15)


def sick_sinus(plan: Plan, until_s: float) -> None:
    sinus(plan, until_s, sick=True)


def wandering(plan: Plan, until_s: float) -> None:
    """P waves of several shapes and distances, at uneven times, and now and then none."""
    scatter, stay = plan.between(0.05, 0.28), plan.rng.uniform(0, 0.7)
    mean_s = max(plan.rr_s, 0.5)
    junctional, shape = plan.sometimes(0.5, 0.05, 0.35), 0
    paces = [plan.vary(scatter) for _ in range(P_SHAPES)]
    plan.begin("N")
    while plan.now_s < until_s:
        shape = shape if plan.chance(stay) else int(plan.rng.integers(P_SHAPES))
        if plan.chance(junctional):
            plan.beat(1.3 * mean_s * plan.vary(0.06), "j")
        else:
            plan.beat(mean_s * paces[shape] * plan.vary(0.7 * scatter), "j", shape)


def av_block(plan: Plan, until_s: float) -> None:
    """Wenckebach, dropped beats, 2:1, 3:1 or complete."""
    rng, pp_s = plan.rng, plan.between(0.5, 1.2)
    kind = rng.choice(["wenckebach", "wenckebach", "dropped", "halved", "halved", "complete"])
    time_s, conducted, escape_s = plan.now_s + 0.4, 0, plan.between(1.2, 2.3)
    dropping, phasic = plan.between(0.08, 0.9), rng.uniform(0, 0.07)
    pr_s, fatigue_s = plan.pr_s + plan.sometimes(0.5, 0.02, 0.15), plan.between(0.05, 0.22)
    twice, escape = plan.sometimes(0.15, 0.1, 1), "e" if plan.chance(0.4) else "j"
    breathing, unsteadiness = plan.between(0.005, 0.1), plan.between(0.005, 0.03)
    plan.begin("N")
    while time_s < until_s:
        plan.p_waves.append((time_s, SINUS_P))
        delay_s = pr_s + (fatigue_s * (1 - 0.55**conducted) if kind == "wenckebach" else 0)
        if kind == "complete":
            plan.blocked.append(time_s)
            if plan.now_s + escape_s < time_s + pp_s:
                plan.beat(escape_s * plan.vary(0.012), escape)
        elif plan.chance((1 if kind == "halved" else dropping) if conducted else twice / 2):
            plan.blocked.append(time_s)
            conducted = 0
        else:
            plan.beat(time_s + delay_s - plan.now_s, "N")
            conducted += 1
        swing = 1 + breathing * math.sin(1.3 * time_s)
        time_s += pp_s * swing * plan.vary(unsteadiness) * (1 - phasic * bool(conducted))


def junctional(plan: Plan, until_s: float) -> None:
    """Steady, slow or fast, with no P wave before the QRS, or a close one. Ectopy resets it."""
    fast = plan.chance(0.3)
    rr_s = plan.between(0.23, 0.46) if fast else plan.between(0.7, 2.8)
    foci = _VentricularFoci(plan, 0.0 if fast else 0.7, rarest=0.2)
    p_after_s, scatter = plan.rng.choice([-0.08, 0, 0, 0.09]), plan.between(0.004, 0.04)
    scatter *= max(rr_s, 1)
    plan.begin("N")
    while plan.now_s < until_s:
        foci.fire(rr_s)
        plan.beat(rr_s * plan.vary(scatter), "j")
        plan.p_waves.append((plan.now_s + p_after_s, 1))


def escape_bigeminy(plan: Plan, until_s: float) -> None:
    """No P waves and uneven intervals, as in AF, but the intervals repeat."""
    escape_s, coupling_s = plan.between(0.9, 1.8), plan.between(0.42, 0.8)
    scatter = plan.between(0.005, 0.04)
    plan.begin("N")
    while plan.now_s < until_s:
        plan.beat(escape_s * plan.vary(scatter), "j")
        if plan.chance(0.96):
            plan.beat(coupling_s * plan.vary(scatter), "V")


def paced(plan: Plan, until_s: float) -> None:
    """Pacing of the ventricles, the atria or both. It may stop, or fail to capture."""
    rr_s, kind = (
        plan.between(0.55, 1.15),
        plan.rng.choice(["tracking", "alone", "af", "dual", "atrial"]),
    )
    start_s, own = plan.now_s, plan.sometimes(0.5, 0.05, 0.4)
    foci, lead_s = _VentricularFoci(plan, 0.3), plan.rng.uniform(0.05, 0.11)
    delay_s = (
        plan.rng.uniform(0.14, 0.38) if kind == "atrial" else lead_s + plan.between(0.12, 0.25)
    )
    fails_at_s = start_s + plan.rng.uniform(10, 30) if plan.chance(0.4) else math.inf
    plan.begin("AFIB" if kind == "af" else "N")
    while plan.now_s < until_s:
        if plan.now_s > fails_at_s:
            fails_at_s = math.inf
            _lose_capture(plan, rr_s, kind == "af")
        if not foci.fire(rr_s) and plan.chance(own):
            plan.beat(rr_s * plan.rng.uniform(0.7, 0.97), "N", None if kind == "af" else SINUS_P)
        tracking, symbol = kind == "tracking", "p" if kind == "atrial" else "/"
        plan.beat(
            rr_s * plan.vary(0.02 if tracking else 0.002), symbol, SINUS_P if tracking else None
        )
        if kind in ("dual", "atrial"):
            plan.spikes[0].append(plan.now_s - delay_s)
            plan.p_waves.append((plan.now_s - delay_s + 0.06, 1))
        if kind != "atrial":
            plan.spikes[1].append(plan.now_s - lead_s)
    if kind == "af":
        plan.f_waves.append((start_s, plan.now_s, True))
    elif kind == "alone":
        pp_s = plan.between(0.6, 1.1)
        plan.p_waves += [(time_s, SINUS_P) for time_s in np.arange(start_s, plan.now_s, pp_s)]


def _lose_capture(plan: Plan, rr_s: float, is_af: bool) -> None:
    """The spikes go on alone or stop, and the heart's own slow beats may come through."""
    start_s, end_s = plan.now_s, plan.now_s + plan.between(2.5, 20)
    if plan.chance(0.5):
        escape_s, symbol = plan.between(1.1, 2.4), plan.rng.choice(["j", "e"])
        while plan.now_s < end_s:
            plan.beat(escape_s * plan.vary(0.05), symbol, None if is_af else SINUS_P)
    if plan.now_s == start_s or plan.chance(0.3):
        plan.spikes[1].extend(np.arange(start_s + rr_s, end_s, rr_s))
    plan.now_s = max(plan.now_s, end_s)


def fibrillation(plan: Plan, until_s: float) -> None:
    steady = plan.chance(0.38)
    mean_s = plan.between(0.7, 1.6) if steady else plan.between(0.34, 1.5)
    scatter = plan.between(0.01, 0.08) if steady else plan.rng.uniform(0.11, 0.3)
    start_s, foci = plan.now_s, _VentricularFoci(plan, 0.35)
    # With a low one, most beats come as soon as the AV node lets them.
    shape = plan.between(0.6, 6)
    aberrant, rr_s = plan.sometimes(0.15, 0.3, 0.9), mean_s
    plan.begin("AFIB")
    while plan.now_s < until_s:
        before_s = rr_s
        rr_s = mean_s * (1 + scatter * (plan.rng.gamma(shape) - shape) / math.sqrt(shape))
        # Ashman's phenomenon: a short interval after a long one finds a bundle still refractory.
        symbol = "a" if rr_s < min(0.75 * before_s, 0.55) and plan.chance(aberrant) else "N"
        plan.beat(rr_s * plan.vary(0.1 * scatter) * (1.2 if foci.fire(mean_s) else 1), symbol)
    plan.f_waves.append((start_s, plan.now_s + 0.15, steady))


def flutter(plan: Plan, until_s: float) -> None:
    rng, cycle_s = plan.rng, 60 / np.clip(plan.rng.normal(280, 35), 205, 350)
    ratios = [(2,), (2,), (4,), (3,), (2, 3), (2, 4), (3, 4), (2, 3, 4), (4, 5, 6)][rng.integers(9)]
    count = int((until_s - plan.now_s) / cycle_s) + 8
    cycles_s = cycle_s * (1 + rng.normal(0, plan.between(0.002, 0.02), count))
    waves_s, wave, delay_s = plan.now_s + np.cumsum(cycles_s), 0, rng.uniform(0, cycle_s)
    fatigue_s, odds = plan.between(0.005, 0.06), rng.dirichlet(2 * np.ones(len(ratios)))
    plan.begin("AFL")
    while plan.now_s < until_s and wave + max(ratios) < count:
        ratio = rng.choice(ratios, p=odds)
        wave += ratio
        due_s = waves_s[wave] + delay_s + fatigue_s * (2 / ratio + 0.15 * rng.normal())
        plan.beat(due_s - plan.now_s, "N")
    plan.flutter_waves.append(waves_s[waves_s < plan.now_s + 0.3])


def ventricular_runs(plan: Plan, until_s: float) -> None:
    rr_s = plan.between(0.22, 0.6) if plan.chance(0.8) else plan.between(0.6, 1.6)
    foci, scatter = plan.rng.choice([1, 1, 1, FOCI]), plan.between(0.004, 0.15)
    between = fibrillation if plan.chance(0.2) else sinus
    while plan.now_s < until_s:
        # With no other beats to compare, only a fast one can be told from bundle branch block.
        opens = rr_s < 0.42 and not plan.rhythms and plan.chance(0.3)
        if not opens:
            between(plan, plan.now_s + plan.between(3, 15))
        plan.begin("VT")
        for _ in range(150 if opens else round(plan.between(3, 120 if plan.chance(0.4) else 9))):
            plan.beat(rr_s * plan.vary(scatter), "V", focus=int(plan.rng.integers(foci)))
        plan.begin("N")
        plan.beat(plan.rr_s * plan.rng.uniform(1, 1.7), "N", SINUS_P if between is sinus else None)


def escape_rhythm(plan: Plan, until_s: float) -> None:
    """After sinus or paced beats come slow ones of another shape, which may be far smaller."""
    (paced if plan.chance(0.5) else sinus)(plan, plan.now_s + plan.between(8, 14))
    start_s, escape_s = plan.now_s, plan.between(1.2, 3)
    plan.begin("N")
    plan.beat(escape_s * plan.between(1, 2.5), "e")
    while plan.now_s < until_s:
        plan.beat(escape_s * plan.vary(0.05), "e")
    if plan.chance(0.5):
        times_s = np.arange(start_s + plan.rr_s - plan.pr_s, plan.now_s, plan.rr_s).tolist()
        plan.p_waves += [(time_s, SINUS_P) for time_s in times_s]
        plan.blocked += times_s


def standstill(plan: Plan, until_s: float) -> None:
    """The ventricles stop, and the atria may go on."""
    sinus(plan, plan.now_s + 12)
    length_s = plan.between(4, 45)
    if plan.chance(0.65):
        times_s = plan.now_s - plan.pr_s + np.arange(plan.rr_s, length_s, plan.rr_s)
        plan.p_waves += [(time_s, SINUS_P) for time_s in times_s]
        plan.blocked += times_s.tolist()
    plan.beat(length_s, "j")
    sinus(plan, until_s)
