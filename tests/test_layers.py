"""The core's folders import one way: each only from the floors below its own."""

import graphlib
import re
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "rust" / "core" / "src"
FLOORS = [
    {"methods", "monitor"},
    {"describe"},
    {"search"},
    {"noise"},
    {"channels"},
    {"prepare"},
    {"segment"},
    {"depth"},
]
GROUND = {"numeric", "context", "cost", "error", "memory", "series", "threads"}


def imported(text, depth):
    """The top modules that a file names, if it is so many modules below the crate's root."""
    root = rf"(?:crate::|(?<!::)(?:super::){{{depth}}})"
    groups = re.findall(root + r"\{([^;]*)\};", text)
    return {*re.findall(root + r"([a-z_]+)", text), *re.findall(r"\b[a-z_]+\b", " ".join(groups))}


def test_every_way_to_import_is_seen():
    text = "use crate::{Context, search};\nuse super::super::methods::Common;\ncrate::depth::f()"
    assert imported(text, 2) == {"search", "methods", "depth"}
    assert imported("use super::wbs;", 2) == set()


def test_the_monitors_files_import_one_way():
    folder = SOURCE / "monitor"
    modules = {
        tuple(
            part for part in path.relative_to(folder).with_suffix("").parts if part != "mod"
        ): path
        for path in folder.rglob("*.rs")
    }
    imports = {}
    for module, path in modules.items():
        starts = {"self": module, "super": module[:-1], "crate::monitor": ()}
        lines = re.findall(r"use (self|super|crate::monitor)((?:::[a-z_]+)*)", path.read_text())
        paths = [(*starts[start], *rest.split("::")[1:]) for start, rest in lines]
        imports[module] = {own if own in modules else own[:-1] for own in paths} - {module}
    assert ("regime", "cusum") in imports["regime", "channel"]
    graphlib.TopologicalSorter(imports).prepare()


def test_every_module_has_a_floor():
    assert {path.stem for path in SOURCE.iterdir()} == {"lib"}.union(GROUND, *FLOORS)


@pytest.mark.parametrize("floor", range(len(FLOORS) + 1))
def test_nothing_is_imported_from_above_or_beside(floor):
    own = [*FLOORS, GROUND][floor]
    barred = set().union(*FLOORS[: floor + 1])
    for path in SOURCE.rglob("*.rs"):
        parts = [part for part in path.relative_to(SOURCE).with_suffix("").parts if part != "mod"]
        if parts[0] in own:
            code = re.sub(r"//.*", "", path.read_text())
            assert not imported(code, len(parts)) & (barred - {parts[0]}), path
