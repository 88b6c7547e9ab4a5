"""The three ways to estimate a beat's QRST from similar beats.

average: their mean.
svd: their first singular vector, scaled to the QRS (Alcaraz and Rieta, Physiol Meas 29:1351, 2008).
spatiotemporal: the means of this lead and its neighbours, mixed and shifted to fit the QRS
(Stridh and Sörnmo, IEEE TBME 48:105, 2001). We fit the mix freely with a ridge, rather than as a
rotation and scaling, and on slopes, where f-waves are small and so are not fitted away.
"""

import numpy as np

from afstream.arrays import Floats, Floats32, Ints
from afstream.engine.atrial.library import LENGTH, QRS_LENGTH, QRS_START, Library
from afstream.engine.dsp.fir import dot
from afstream.engine.settings import CANCELLERS
from afstream.jit import routine, vector_routine

SPATIOTEMPORAL, SVD = CANCELLERS.index("spatiotemporal"), CANCELLERS.index("svd")
REGRESSORS = 4
_RIDGE = 2e-3
_EDGE = 8
QRS_TAPER = (np.sin(np.pi / 2 * np.minimum(1, (np.arange(QRS_LENGTH) + 0.5) / _EDGE)) ** 2).astype(
    np.float32
)
QRS_TAPER *= QRS_TAPER[::-1].copy()


@routine
def singular_weights(
    library: Library, lead: int, chosen: Ints, weights: Floats32, work: Floats32
) -> None:
    """Set `weights` to the beats' shares in their first singular vector, by power iteration."""
    for _ in range(2):
        work[:] = 0.0
        for i in range(len(chosen)):
            _add_scaled(work, library.slopes[lead, chosen[i]], weights[i])
        energy = dot(work, work) + 1e-30
        for i in range(len(chosen)):
            weights[i] = max(dot(work, library.slopes[lead, chosen[i]]) / energy * len(chosen), 0.0)


@vector_routine
def mean_beat(
    library: Library, lead: int, chosen: Ints, weights: Floats32, template: Floats32, work: Floats32
) -> None:
    """Set `template` to the weighted mean of the chosen beats. It stays level once they run out."""
    ending, slopes = work, library.slopes[lead]
    template[:], ending[:] = 0.0, 0.0
    level = total = 0.0
    for i in range(len(chosen)):
        length = library.length[lead, chosen[i]]
        if length:
            slot, weight = np.uint64(chosen[i]), weights[i]
            for k in range(LENGTH):
                template[k] += weight * slopes[slot, k]
            level += weights[i] * library.start_level[lead, chosen[i]]
            total += weights[i]
            ending[length - 1] += weights[i]
    # The last beat or two would add their own f-waves, so they count for less.
    few, left = np.float32(min(3.0, max(total, 1e-3))), np.float32(total)
    height = np.float32(level / total if total else 0.0)
    for k in range(LENGTH):
        height += template[k] / (left if left > few else few)
        template[k] = height
        left -= ending[k]


@routine
def fit_qrs(
    library: Library,
    slot: int,
    lead: int,
    method: int,
    templates: Floats32,
    basis: Floats32,
    system: Floats,
    fitted: Floats32,
) -> None:
    """Set `fitted` to the lead's template with its QRS adapted to the beat in `slot`.

    `basis` (2 × REGRESSORS + 1 rows) and `system` are work space.
    """
    own = templates[lead]
    for k in range(LENGTH):
        fitted[k] = own[k]
    if method not in (SPATIOTEMPORAL, SVD):
        return
    count = _fill_basis(library, slot, lead, method, templates, basis)
    miss = basis[2 * REGRESSORS]
    for k in range(QRS_LENGTH):
        miss[k] = library.slopes[lead, slot, QRS_START + k] - (
            own[QRS_START + k] - own[QRS_START + k - 1]
        )
    for i in range(count):
        for j in range(i + 1):
            system[i, j] = system[j, i] = dot(basis[REGRESSORS + i], basis[REGRESSORS + j])
        system[i, i] = system[i, i] * (1.0 + _RIDGE) + 1e-30
        system[i, count] = dot(basis[REGRESSORS + i], miss)
    for i in range(count):
        for j in range(count):
            if j != i:
                factor = system[j, i] / system[i, i]
                for k in range(i, count + 1):
                    system[j, k] -= factor * system[i, k]
    for i in range(count):
        _add_scaled(
            fitted[QRS_START : QRS_START + QRS_LENGTH], basis[i], system[i, count] / system[i, i]
        )


@routine
def _fill_basis(
    library: Library, slot: int, lead: int, method: int, templates: Floats32, basis: Floats32
) -> int:
    """Fill the first rows with tapered QRS waves, and those REGRESSORS later with their slopes."""
    own, count = templates[lead, QRS_START - 1 :], 1
    for k in range(QRS_LENGTH):
        basis[0, k] = QRS_TAPER[k] * (own[k + 2] - own[k])
    for other in range(max(lead - 1, 0), min(lead + 2, len(templates))):
        if other == lead or (method == SPATIOTEMPORAL and library.length[other, slot]):
            qrs = templates[other, QRS_START:]
            for k in range(QRS_LENGTH):
                basis[count, k] = QRS_TAPER[k] * (qrs[k] - qrs[0])
            count += 1
    for i in range(count):
        wave, slopes = basis[i], basis[REGRESSORS + i]
        slopes[0] = wave[0]
        for k in range(QRS_LENGTH - 1):
            slopes[k + 1] = wave[k + 1] - wave[k]
    return count


@vector_routine
def _add_scaled(total: Floats32, x: Floats32, weight: float) -> None:
    factor = np.float32(weight)
    for k in range(len(total)):
        total[k] += factor * x[k]
