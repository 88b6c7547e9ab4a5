import subprocess
import sys

import pytest

from afstream.writing import replacing, write_lines

KILLED = """
import os, pathlib, sys
from afstream.writing import replacing

with replacing(pathlib.Path(sys.argv[1])) as draft:
    draft.touch()
    os._exit(1)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="there, a draft is judged by its age")
def test_the_draft_of_a_killed_run_goes_with_the_next_write_and_a_living_one_stays(tmp_path):
    with replacing(tmp_path / "slow.txt") as draft:
        draft.write_text("whole")
        subprocess.run([sys.executable, "-c", KILLED, tmp_path / "lost.txt"], check=False)
        (tmp_path / ".afstream-draft-0123abcd").touch()
        assert len(list(tmp_path.iterdir())) == 3
        write_lines(tmp_path / "next.txt", [])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["next.txt", "slow.txt"]
    assert (tmp_path / "slow.txt").read_text() == "whole"
