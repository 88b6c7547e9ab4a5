import numpy as np
import pytest

from afstream.studies.distributions import DISTRIBUTIONS

SIZE = 128
TIME = np.arange(SIZE)
MIDDLE = slice(44, 84)
WITH_BOTH_MARGINALS = ["Wigner-Ville", "Margenau-Hill", "Page", "Choi-Williams"]


def tone(bin_):
    return np.exp(2j * np.pi * bin_ * TIME / SIZE)


def burst(at, bin_):
    return np.exp(-0.5 * ((TIME - at) / 4) ** 2) * tone(bin_)


def of(name, x):
    return DISTRIBUTIONS[name](x[np.newaxis])[0]


CHIRP = np.exp(2j * np.pi * (10 * TIME + 0.1 * TIME**2) / SIZE) * (np.abs(TIME - 64) < 62)
CHIRP_BIN = 10 + 0.2 * TIME
BURSTS = burst(60, 24) + 0.7 * burst(68, 38)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("bin_", [6, 21])
def test_a_tone_peaks_at_its_frequency(name, bin_):
    assert (of(name, tone(bin_))[MIDDLE].argmax(axis=1) == bin_).all()


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_mean_frequency_follows_a_chirp(name):
    turns = of(name, CHIRP) @ np.exp(4j * np.pi * TIME / SIZE)  # A mean around the circle.
    mean_bin = np.unwrap(np.angle(turns[MIDDLE])) * SIZE / (4 * np.pi)
    assert mean_bin == pytest.approx(CHIRP_BIN[MIDDLE], abs=0.25)


@pytest.mark.parametrize("name", [n for n in DISTRIBUTIONS if not n.endswith(("Page", "Hill"))])
def test_the_peak_follows_a_chirp_where_there_is_one_ridge(name):
    assert of(name, CHIRP)[MIDDLE].argmax(axis=1) == pytest.approx(CHIRP_BIN[MIDDLE], abs=1.1)


@pytest.mark.parametrize(
    "name", [*WITH_BOTH_MARGINALS, "pseudo-Wigner-Ville", "pseudo-Margenau-Hill", "pseudo-Page"]
)
def test_the_mean_over_frequency_is_the_instantaneous_power(name):
    np.testing.assert_allclose(of(name, BURSTS).mean(axis=1), np.abs(BURSTS) ** 2, atol=1e-9)


@pytest.mark.parametrize("name", WITH_BOTH_MARGINALS)
def test_the_sum_over_time_is_the_energy_spectrum(name):
    spectrum = np.abs(np.fft.fft(BURSTS)) ** 2
    np.testing.assert_allclose(of(name, BURSTS).sum(axis=0), spectrum, atol=0.01 * spectrum.max())


def test_the_spectrogram_is_positive_and_keeps_the_energy():
    power = of("spectrogram", BURSTS)
    assert power.min() >= 0
    assert power.mean(axis=1).sum() == pytest.approx(np.sum(np.abs(BURSTS) ** 2))


def test_page_is_the_growth_of_the_running_spectrum():
    running = np.abs(np.fft.fft(np.tril(np.ones((SIZE, SIZE))) * BURSTS)) ** 2
    np.testing.assert_allclose(of("Page", BURSTS).cumsum(axis=0), running, atol=1e-9)


def test_margenau_hill_is_the_real_part_of_rihaczek():
    turns = np.exp(-2j * np.pi * np.outer(TIME, TIME) / SIZE)
    rihaczek = np.outer(BURSTS, np.fft.fft(BURSTS).conj()) * turns
    np.testing.assert_allclose(of("Margenau-Hill", BURSTS), rihaczek.real, atol=1e-9)


@pytest.mark.parametrize("name", ["Choi-Williams", "Zhao-Atlas-Marks", "spectrogram"])
def test_smoothing_in_time_damps_the_cross_term_between_two_tones(name):
    def cross_term(name):
        power = np.abs(of(name, tone(10) + tone(40))[MIDDLE])
        return power[:, 25].max() / power[:, 10].mean()

    assert cross_term("Wigner-Ville") > 1.5
    assert cross_term(name) < 0.2


def test_zhao_atlas_marks_is_zero_before_and_after_the_signal():
    power = of("Zhao-Atlas-Marks", tone(20) * (np.abs(TIME - 64) < 20))
    assert np.abs(power[np.abs(TIME - 64) >= 20]).max() < 1e-9 * power.max()
