"""Where the real recordings are: in a folder `shared` beside the checkout."""

import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(relative):
    """Return a path under ../shared. Without that folder, skip the test; in CI, fail it."""
    if not SHARED.is_dir():
        reason = "needs the real recordings in ../shared"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED / relative
