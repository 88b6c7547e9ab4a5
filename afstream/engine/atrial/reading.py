"""What the atrial stages found in the AF windows: DAF, SampEn and the f-waves' measures."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Floats, Floats32, Ints
from afstream.engine import models
from afstream.engine.atrial.canceller import QrstCanceller
from afstream.engine.atrial.context import ContextGatherer
from afstream.engine.atrial.lead_choice import NO_LEAD, LeadChooser
from afstream.engine.atrial.main_wave import SAMPEN_R, main_waves, stored_rate_filters
from afstream.engine.atrial.measures import MEASURES, measure
from afstream.engine.atrial.reliability import RELIABLE, Sources, assess
from afstream.engine.atrial.spectra import (
    BINS_PER_HZ,
    LOWEST,
    WAVE_STEP,
    WAVE_WINDOW,
    SpectrumAnalyser,
)
from afstream.engine.atrial.tracker import DafTracker, own_states
from afstream.engine.dsp.timebase import FINE, KEPT_WINDOWS
from afstream.engine.events import LeadReading
from afstream.engine.tables import readings_text
from afstream.entropy.runs import smooth_entropies

_COLUMNS = ("daf_hz", "sampen", "f_wave_quality", "f_wave_noise", *(MEASURES.names or ()))
_ALL_COMPARED, _COMPARED_ONE_IN = 60, 13
"""The other leads are read in the first of the used windows, and then in a sample of them."""
_CACHED_WINDOWS = 32
"""The main waves of this many fit in the processor's cache."""


class AtrialReadings(NamedTuple):
    """A row for each window. A value is NaN where it is withheld, or there is no AF."""

    reasons: Ints
    measures: dict[str, Floats]
    """By the name of their column."""
    leads: Ints
    waves: Floats32
    """Window × (that lead's atrial signal, also without AF; main wave), at the rate for display."""
    by_lead: NDArray[np.object_]


class AtrialReader:
    """Reads each window once, in order."""

    def __init__(
        self,
        beats: NDArray[Any],
        canceller: QrstCanceller,
        analyser: SpectrumAnalyser,
        gatherer: ContextGatherer,
        chooser: LeadChooser,
        tracker: DafTracker,
        *,
        gated: bool,
    ) -> None:
        self._atrial, self._analyser = canceller.atrial.data, analyser
        self._chooser, self._tracker, self._used = chooser, tracker, 0
        self._sources = Sources(
            analyser.spectra,
            gatherer.context,
            analyser.wave.data,
            analyser.faults,
            beats,
            float(models.load("reliability")["least_prominence"]),
            gated,
        )

    def read(self, windows: Ints, is_af: Bools, found: int, last_tick: int) -> AtrialReadings:
        """There are `found` beats so far, and the recording ends at `last_tick`, or later."""
        chosen = self._chooser.leads[windows % KEPT_WINDOWS]
        out = AtrialReadings(
            np.full(len(windows), RELIABLE),
            {name: np.full(len(windows), np.nan) for name in _COLUMNS},
            chosen,
            np.full((len(windows), 2, WAVE_WINDOW), np.nan, np.float32),
            np.full(len(windows), "", object),
        )
        out.waves[:, 0] = self._atrial_waves(windows, chosen)
        if not is_af.any():
            return out
        values, rows, at = out.measures, np.flatnonzero(is_af), windows[is_af] % KEPT_WINDOWS
        leads, states = chosen[rows], self._tracker.states[at]
        out.reasons[rows], values["f_wave_quality"][rows], noise = assess(
            self._sources, found, windows[rows], leads, states, last_tick
        )
        used = out.reasons[rows] == RELIABLE
        rows, leads, states = rows[used], leads[used], states[used]
        values["f_wave_noise"][rows] = noise[used]
        values["daf_hz"][rows] = (LOWEST + states) / BINS_PER_HZ
        values["sampen"][rows], out.waves[rows, 1] = self.sampen(windows[rows], leads, states)
        measures = measure(self._sources, found, windows[rows], leads, LOWEST + states)
        for name in MEASURES.names or ():
            values[name][rows] = measures[name]

        counts, self._used = self._used + np.arange(len(rows)), self._used + len(rows)
        compared = (counts < _ALL_COMPARED) | (counts % _COMPARED_ONE_IN == 0)
        self._compare_leads(windows, rows[compared], leads[compared], found, last_tick, out)
        return out

    def _atrial_waves(self, windows: Ints, leads: Ints) -> Floats32:
        waves = self._analyser.wave.view(windows[0] * WAVE_WINDOW, (windows[-1] + 1) * WAVE_WINDOW)
        chosen = waves.reshape(len(waves), -1, WAVE_WINDOW)[leads, np.arange(len(windows))]
        chosen[leads == NO_LEAD] = np.nan
        return chosen

    def sampen(self, windows: Ints, leads: Ints, states: Ints) -> tuple[Floats, Floats]:
        """Return the SampEn of each window, and its main wave at the rate for display."""
        sampen, shown = np.empty(len(windows)), np.empty((len(windows), WAVE_WINDOW))
        filters = stored_rate_filters()
        for first in range(0, len(windows), _CACHED_WINDOWS):
            at = slice(first, first + _CACHED_WINDOWS)
            waves = main_waves(self._atrial, filters, windows[at], leads[at], states[at])
            sampen[at], shown[at] = smooth_entropies(waves, SAMPEN_R), waves[:, :: FINE * WAVE_STEP]
        return sampen, shown

    def _compare_leads(
        self,
        windows: Ints,
        rows: Ints,
        chosen: Ints,
        found: int,
        last_tick: int,
        out: AtrialReadings,
    ) -> None:
        """Read the other leads, each at its own DAF and through the same gates."""
        is_other = self._chooser.allowed & (np.arange(len(self._atrial)) != chosen[:, None])
        places, leads = np.array(np.nonzero(is_other))  # Strided ones would compile anew.
        if not len(places):
            return
        others, sources = windows[rows[places]], self._sources
        states = own_states(sources.spectra.power, sources.context, others, leads)
        reasons, clarity, _ = assess(
            sources._replace(gated=True), found, others, leads, states, last_tick
        )
        good = reasons == RELIABLE
        table = np.full((len(rows), len(self._atrial), 3), np.nan)
        table[np.arange(len(rows)), chosen] = np.column_stack(
            [out.measures[name][rows] for name in ("sampen", "daf_hz", "f_wave_quality")]
        )
        sampen = self.sampen(others[good], leads[good], states[good])[0]
        table[places[good], leads[good]] = np.column_stack(
            [sampen, (LOWEST + states[good]) / BINS_PER_HZ, clarity[good]]
        )
        for row, readings in zip(rows.tolist(), table.tolist(), strict=True):
            out.by_lead[row] = readings_text(
                [
                    LeadReading(lead, *own)
                    for lead, own in enumerate(readings)
                    if math.isfinite(own[0])
                ]
            )
