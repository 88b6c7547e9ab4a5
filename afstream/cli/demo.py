"""`afstream demo`: analyse a simulated recording, for a first look without any data."""

import argparse
import tempfile
from contextlib import nullcontext
from pathlib import Path

from afstream.cli import options
from afstream.cli.analyze import analyze_one


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="keep the results and the simulated WFDB record in DIR/simulated/",
    )
    options.add_settings_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from afstream.cli import terminal
    from afstream.results.demo import DEMO_NAME, save_demo
    from afstream.results.manifest import AS_STATED

    out, settings = arguments.out, options.settings_from(arguments)
    with nullcontext(out) if out else tempfile.TemporaryDirectory(prefix="afstream-") as parent:
        folder = Path(parent, DEMO_NAME)
        analyze_one(str(save_demo(folder)), folder, settings, AS_STATED, kept=bool(out))
    hint = (
        f"Next: afstream report {folder}, or afstream-gui {folder}"
        if out
        else "Add --out DIR to keep the results, or see them in the window: afstream-gui --demo"
    )
    terminal.print_line(hint)
    return 0
