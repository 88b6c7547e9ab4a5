"""`python -m replay` is the `afstream-replay` command."""

import sys

from replay.cli import main

if __name__ == "__main__":
    sys.exit(main())
