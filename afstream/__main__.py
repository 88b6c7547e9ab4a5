"""`python -m afstream` is the `afstream` command."""

import sys

from afstream.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
