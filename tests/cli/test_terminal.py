import io
import sys

import numba

from afstream.cli import terminal
from tests.results import made


def test_the_summary_gives_the_verdict_its_ground_and_a_trend(tmp_path, capsys):
    terminal.print_results(made.write_results(tmp_path, minutes=10, warnings=("It is cut.",)))
    text = capsys.readouterr().out
    assert "AF for 100 % of readable time; paroxysmal-like: mean SampEn 0.0850, at or below" in text
    assert "100 % of readable time (9 min 56 s)" in text
    assert "Note: It is cut." in text
    assert "not a medical device" in text
    assert "00:09 +1d" in text
    above, below = text.split("─" * 10)
    assert (above.count("●"), below.count("●")) == (4, 6)


def test_names_are_neither_markup_nor_escapes(tmp_path, capsys):
    terminal.print_results(made.write_results(tmp_path, lead="[/b]:smile:", name="a\x1b[2Jb"))
    text = capsys.readouterr().out
    assert "[/b]:smile:" in text
    assert "a?[2Jb" in text


def test_an_ascii_console_gets_the_whole_summary(tmp_path, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    terminal.print_results(made.write_results(tmp_path, minutes=10, name="心電図", simulated=True))
    text = stream.buffer.getvalue().decode("ascii")
    assert text.count("*") == 10
    assert "SIMULATED" in text


def test_without_a_terminal_only_the_compile_notice_is_shown_and_only_once(capsys):
    with terminal.progress_bar() as show, terminal.compile_notice():
        show("Analysing", 0.5)
        assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
    assert capsys.readouterr() == ("", terminal.COMPILING + "\n")


def test_a_terminal_gets_a_progress_bar_on_standard_error(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with terminal.progress_bar() as show:
        show("Analysing [x]", 0.5)
    out, err = capsys.readouterr()
    assert out == ""
    assert "Analysing [x]" in err
    assert "50%" in err


def test_a_line_for_the_same_terminal_erases_the_bar_first(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stdout", screen)
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    with terminal.progress_bar():
        terminal.print_line("[first] record")
    assert "\x1b[2K[first] record\n" in screen.getvalue()
