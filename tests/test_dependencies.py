"""pyproject.toml declares what the code imports, with versions that can be installed."""

import ast
import sys
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.lowest import PROJECT, lowest

ROOT = Path(__file__).parents[1]
REQUIRED = [Requirement(each) for each in PROJECT["dependencies"]]


def imported(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_what_is_imported_is_declared_and_the_reverse():
    homes = packages_distributions()
    modules = {*imported("hentk"), *imported("reproductions")} - {*sys.stdlib_module_names, "hentk", "reproductions"}
    used = {canonicalize_name(homes[module][0]) for module in modules if module in homes}  # rivals are not installed
    declared = {canonicalize_name(each.name) for each in REQUIRED}
    optional = (each for group in PROJECT["optional-dependencies"].values() for each in group)
    extras = {canonicalize_name(Requirement(each).name) for each in optional}
    assert used - declared - extras == set()
    assert declared - used <= {"jupyterlab", "nbval"}  # run as programs


def test_every_dependency_has_a_lowest_version_to_test():
    assert {each.name for each in REQUIRED} <= lowest().keys()


@pytest.mark.parametrize(
    ("machine", "allowed"), [("x86_64", ["0.60", "0.62.1"]), ("arm64", ["0.60", "0.62.1", "0.63"])]
)
def test_a_mac_gets_a_numba_that_has_a_wheel_for_it(machine, allowed):
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    rules = [each for each in REQUIRED if each.name == "numba" and (not each.marker or each.marker.evaluate(mac))]
    assert [version for version in ("0.60", "0.62.1", "0.63") if all(version in r.specifier for r in rules)] == allowed
