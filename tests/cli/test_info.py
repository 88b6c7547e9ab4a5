from afstream.cli.main import main
from tests.recordings.made import random_counts, save_edf


def test_info_prints_leads_rate_length_start_and_warnings(tmp_path, capsys):
    counts, label = random_counts(500), [(256, b"[red]ECG\x1b")]
    path = save_edf(tmp_path / "r.edf", counts, 250, onsets=["+0", "+89"], patches=label)
    assert main(["info", str(path)]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == [
        "Format   EDF+D",
        "Leads    [red]ECG, ECG1",
        "Rate     250 Hz",
        "Length   1 min 30 s (22500 samples)",
        "Start    2024-02-29 08:30:00",
        "Unit     mV",
        "Warning  The recording has 1 gap, 88.000 s in all.",
    ]


def test_info_asks_for_a_missing_rate_and_takes_it(tmp_path, capsys):
    path = tmp_path / "r.csv"
    path.write_text("5\n-3\n8\n" * 100, encoding="utf-8")
    assert main(["info", str(path)]) == 1
    assert capsys.readouterr().err.endswith(
        "it states no sampling rate. Give the rate in Hz with --fs.\n"
    )
    assert main(["info", str(path), "--fs", "130"]) == 0
    assert "130 Hz" in capsys.readouterr().out
