"""Find the subcommand, run it, and turn a failure into one message."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from afstream._version import __version__
from afstream.errors import NO_MEMORY, AfstreamError

# Each is a module of this package with `add_arguments(parser)` and `run(arguments) -> int`.
# Only the chosen one is imported, which keeps --help quick.
COMMANDS = {
    "analyze": "analyse recordings and write their result folders",
    "demo": "analyse a simulated recording",
    "info": "show the leads, rate, length and start of a recording",
    "review": "correct the results in a folder, add notes, or undo that",
    "report": "make a PDF report from a result folder",
    "compare": "compare before with after, or one group with another",
    "score": "compare the results of records with their reference annotations",
    "check": "look at the signal of a serial device before recording it",
    "live": "record and analyse the ECG of a serial device",
    "ports": "list the serial ports",
    "study": "run one of the papers' experiments on your recordings",
}
INTERRUPTED = 130
PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="afstream",
        description="Find atrial fibrillation in an ECG and measure how organized it is.",
        epilog="Start with `afstream demo`, and see `afstream COMMAND --help`. Research software, "
        "not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"afstream {__version__}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=purpose, description=purpose)
        if words[:1] == [name]:
            command = importlib.import_module(f"afstream.cli.{name}")
            command.add_arguments(subparser)
            subparser.set_defaults(run=command.run)
    arguments = parser.parse_args(words)
    try:
        status = int(arguments.run(arguments))
        if sys.stdout:
            sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would flush, and complain, at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except AfstreamError as error:
        print(f"afstream: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print(f"afstream: {NO_MEMORY}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("afstream: interrupted.", file=sys.stderr)
        return INTERRUPTED
