"""`python -m gui` is the `afstream-gui` command."""

import sys

from gui.main import main

if __name__ == "__main__":
    sys.exit(main())
