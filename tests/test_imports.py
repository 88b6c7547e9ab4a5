"""Imports run one way: gui → replay → afstream, and within that toward the engine."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
QT = ["PyQt6", "pyqtgraph"]
LAYERS = [
    ["_version", "arrays", "catalog", "errors", "kernel_cache", "startup"],
    ["jit"],
    ["entropy"],
    ["engine"],
    ["compiling", "devices", "simulator", "writing"],
    ["recordings"],
    ["sheets"],
    ["results"],
    ["wording"],
    ["annotations", "comparing", "drawing", "review", "typed_tables"],
    ["report", "result"],
    ["analysis", "live"],
    ["scoring"],
    ["cohort", "studies"],
    ["labels"],
    ["cli"],
]


def imports(place):
    for path in place.rglob("*.py") if place.is_dir() else [place]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                is_top = node.module == "afstream"
                names = (
                    [f"afstream.{each.name}" for each in node.names] if is_top else [node.module]
                )
                yield from ((path.name, name) for name in names)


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
    found = list(imports(ROOT / folder))
    assert found
    assert [(file, name) for file, name in found if name.split(".")[0] in banned] == []


def test_each_part_of_the_library_imports_only_lower_layers():
    level = {part: number for number, layer in enumerate(LAYERS) for part in layer}
    upward = []
    for path in (ROOT / "afstream").iterdir():
        if path.stem.startswith("__") or path.name == "py.typed":
            continue
        own = level[path.stem]
        for file, name in imports(path):
            package, part, *_ = f"{name}.".split(".")
            if package == "afstream" and part != path.stem and level.get(part, own) >= own:
                upward.append((path.stem, file, name))
    assert upward == []
