import numpy as np
import pytest

from tests.devices.streams import decode, protocol

WAVE = [512, 530, 498, 505, 700, 310, 515, 520, 509, 511, 540, 503, 507, 512, 519]


def usual_values(text):
    """Return the values of the channels that would be recorded, and their labels."""
    decoder = protocol("text")
    counts, _ = decode(decoder, text.encode("latin-1"))
    layout = decoder.layout
    columns = [channel - 1 for channel in layout.usual]
    return counts[:, columns] / layout.counts_per_unit, [layout.labels[at] for at in columns]


@pytest.mark.parametrize(
    ("form", "labels"),
    [
        ("{v}\r\n", [""]),
        ("{v}\n", [""]),
        ("{v}\r", [""]),
        (" {v}, \r\n", [""]),
        ("{v}.00\r\n", [""]),
        ("{v},{v}\t {v}\n", ["", "", ""]),
        ("{ms},{v}\r\n", [""]),
        ("{ms}.5;{v};{v}\r\n", ["", ""]),
        ("ECG:{v}\r\n", ["ECG"]),
        ("ECG value: {v}\r\n", ["ECG value"]),
        (">ecg:{v}\r\n", ["ecg"]),
        ("time:{ms},I:{v},V1:{v},BPM:72\r\n", ["I", "V1"]),
        ("pulse:{v}\n", ["pulse"]),
        ("{v}\r\nHeart rate: 72\r\n", [""]),
    ],
)
def test_the_forms_that_sketches_print_are_read(form, labels):
    lines = [form.format(v=value, ms=1000 + 4 * index) for index, value in enumerate(WAVE * 12)]
    values, found = usual_values("".join(lines))
    assert found == labels
    np.testing.assert_array_equal(values[-25:].T, [(WAVE * 12)[-25:]] * len(labels))


@pytest.mark.parametrize("size", [1e-6, 1e-3, 1.0, 100.0])
def test_fractions_keep_their_digits(size):
    sent = (np.array(WAVE) - 600) * size
    values, _ = usual_values("".join(f"{value:.4e}\n" for value in sent))
    np.testing.assert_allclose(values[:, 0], sent, rtol=1e-4)


def test_a_lead_that_begins_on_a_slope_is_not_taken_for_time():
    values, _ = usual_values("".join(f"{value},7\n" for value in [*range(400, 500), *WAVE]))
    assert values.shape == (115, 2)


def after_a_good_start(text):
    return usual_values("".join(f"{value}\r\n" for value in WAVE) + text)[0][len(WAVE) :, 0]


def test_status_text_takes_no_time():
    assert after_a_good_start("1\r\nBattery low\r\n\r\nBPM:72\r\nHR:70\r\n2\r\n").tolist() == [1, 2]


@pytest.mark.parametrize("line", ["!", "5\xb12", "5a2", "5 2", "nan", "ovf", "-", "1e400"])
def test_lead_off_and_damaged_lines_are_missing_samples(line):
    np.testing.assert_array_equal(after_a_good_start(f"1\r\n{line}\r\n2\r\n"), [1, np.nan, 2])


def test_an_endless_line_is_forgotten():
    assert after_a_good_start("1\n" + "7" * 100_000 + "\n2\n").tolist() == [1, 2]


def test_half_a_first_number_is_not_a_sample():
    assert usual_values("".join(f"{value}\r\n" for value in [12, *WAVE]))[0][:, 0].tolist() == WAVE


def test_a_field_that_comes_now_and_then_loses_no_sample():
    values, _ = usual_values("".join(f"ECG:{value}\n" for value in WAVE) + "ECG:7,BPM:60\n")
    assert values[:, 0].tolist() == [*WAVE, 7]


def test_lead_off_from_the_start_shows_the_protocol():
    decoder = protocol("text")
    decoder.decode(b"!\r\n" * 10)
    assert decoder.recognised
