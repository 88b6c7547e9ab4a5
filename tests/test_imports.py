"""Imports run one way: gui → replay → afstream, and within that toward the engine."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
QT = ["PyQt6", "pyqtgraph"]
CORE = ("afstream.engine", "afstream.entropy", "afstream.arrays", "afstream.errors", "afstream.jit")


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield path.name, node.module


@pytest.mark.parametrize(
    ("folder", "banned"),
    [
        ("afstream", ["gui", "replay", "tests", *QT]),
        ("replay", ["gui", "tests", *QT]),
        ("gui", ["tests"]),
        ("afstream/engine", ["os", "pathlib", "time", "datetime", "threading", "scipy"]),
    ],
)
def test_no_package_imports_what_lies_above_it(folder, banned):
    found = list(imports(folder))
    assert found
    assert [(file, name) for file, name in found if name.split(".")[0] in banned] == []


@pytest.mark.parametrize("folder", ["afstream/engine", "afstream/entropy"])
def test_the_signal_path_knows_nothing_of_files_devices_or_results(folder):
    ours = {name for _, name in imports(folder) if name.startswith("afstream")}
    assert ours
    assert [name for name in ours if not name.startswith(CORE)] == []
