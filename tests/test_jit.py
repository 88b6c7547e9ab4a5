"""The cache of compiled kernels, tried in a copy of the package with one tiny kernel."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import afstream
from afstream import jit
from afstream.compiling import FIRST_KERNEL
from afstream.engine.atrial.canceller import _cancel
from afstream.engine.atrial.context import _gather
from afstream.engine.atrial.reliability import assess
from afstream.engine.conditioning.faults import _scan
from afstream.engine.warmup import warmup_jobs
from afstream.simulator import Fibrillation, simulate
from tests.reference import run

PROBE = """
from afstream.engine.constant import VALUE
from afstream.jit import kernel

@kernel
def probe():
    return VALUE
"""
SCRIPT = """
from afstream.engine.probe import probe
from afstream.compiling import on_first_compilation

with on_first_compilation(lambda: print("compiled")):
    print(probe())
"""
# Permissions do not stop root, so this fails Numba's own test of a folder.
READ_ONLY = """
import tempfile

def refuse(dir):
    if {!r} in dir:
        raise PermissionError(13, "Permission denied")
    return tempfile.NamedTemporaryFile(dir=dir)

tempfile.TemporaryFile = refuse
"""
FULL_DISK = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
"""


@pytest.fixture
def engine(tmp_path):
    folder = tmp_path / "afstream" / "engine"
    folder.mkdir(parents=True)
    for name in ("jit.py", "kernel_cache.py", "compiling.py", "startup.py"):
        shutil.copy(Path(afstream.__file__).with_name(name), folder.parent)
    (folder.parent / "__init__.py").touch()
    (folder / "probe.py").write_text(PROBE, "utf-8")
    (folder / "constant.py").write_text("VALUE = 1", "utf-8")
    return folder


def probe(engine, home, prelude=""):
    root = engine.parents[1]
    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "-c", prelude + SCRIPT]
    done = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


def test_a_kernel_is_compiled_once_and_again_after_an_edit_in_another_file(engine, tmp_path):
    assert probe(engine, tmp_path) == (["compiled", "1"], "")
    assert probe(engine, tmp_path) == (["1"], "")
    (engine / "constant.py").write_text("VALUE = 2", "utf-8")
    assert probe(engine, tmp_path) == (["compiled", "2"], "")


def test_a_read_only_install_keeps_its_kernels_in_the_users_cache(engine, tmp_path):
    (engine / "__pycache__").touch()  # a file in the folder's place stops even root
    assert probe(engine, tmp_path) == (["compiled", "1"], "")
    assert probe(engine, tmp_path) == (["1"], "")


def test_an_install_that_was_compiled_and_made_read_only_compiles_no_more(engine, tmp_path):
    probe(engine, tmp_path)
    for refused in ("__pycache__", str(tmp_path)):  # with and without a home to write to
        assert probe(engine, tmp_path, READ_ONLY.format(refused)) == (["1"], "")


def test_a_damaged_cache_heals(engine, tmp_path):
    def hollowed(content):
        at = content.index(b"probe") + 200
        return content[:at] + bytes(500) + content[at + 500 :]

    probe(engine, tmp_path)
    for pattern, damage in [
        ("*.nbc", lambda _: b""),
        ("*.nbc", hollowed),
        ("*.nbi", lambda x: x[:40]),
        ("*.nbs", lambda _: b"\xff"),
    ]:
        (path,) = engine.rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert probe(engine, tmp_path) == (["compiled", "1"], "")
    assert probe(engine, tmp_path) == (["1"], "")


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_a_full_disk_under_the_cache_is_named_and_fails_nothing(engine, tmp_path):
    words, warning = probe(engine, tmp_path, FULL_DISK)
    assert words == ["compiled", "1"]
    assert "kernels cannot be kept" in warning


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache cannot be moved there")
def test_with_no_folder_to_write_it_still_runs_and_names_the_remedy(engine):
    (engine / "__pycache__").touch()
    words, warning = probe(engine, home=engine / "__pycache__")
    assert words == ["compiled", "1"]
    assert warning.count("NUMBA_CACHE_DIR") == 1


def test_only_numbas_public_interface_is_used():
    allowed = {"numba", "numba.extending", "numba.core.event", "numba.core.cgutils", "numba.types"}
    used = set()
    for path in Path(afstream.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module in ("numba", "numba.core"):
                used |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                used.add(node.module)
            elif isinstance(node, ast.Import):
                used |= {alias.name for alias in node.names}
    assert "numba" in used
    assert {name for name in used if name.startswith("numba")} <= allowed


def test_a_first_run_is_known_by_a_kernel_that_exists():
    assert jit.name_of(_scan) == FIRST_KERNEL


def test_the_warmup_jobs_compile_the_very_kernels_that_a_run_needs():
    run(simulate([Fibrillation(40)]))
    dispatchers = [each.dispatcher for each in (_cancel, _gather, assess)]
    needed = [each.signatures for each in dispatchers]
    for job in reversed(warmup_jobs()):
        job()
    assert [each.signatures for each in dispatchers] == needed
