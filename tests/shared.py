"""Where the real recordings are: in a folder `shared` beside the checkout, or in AFSTREAM_DATA."""

import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
# Not imported from fitting.records, whose libraries would count in the benchmarks' peak memory.
DATA = Path(os.environ.get("AFSTREAM_DATA") or SHARED / "data").absolute()


def shared(relative):
    """Return a path under data/ or samples/. Without its folder, skip the test; in CI, fail it."""
    top, *below = Path(relative).parts
    if top == "data":
        folder, needed = DATA, DATA.joinpath(*below[:1])
        reason = f"needs the public recordings in {needed}: see docs/data.md"
    else:
        folder = needed = SHARED / top
        reason = f"needs the files in ../shared/{top}"
    if not needed.is_dir():
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder.joinpath(*below)
