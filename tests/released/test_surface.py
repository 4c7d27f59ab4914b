"""A program written against release d40bea9 keeps working: its imports, arguments and flags are all still taken."""

import importlib
import inspect
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from hentk.moved import MOVED
from tests.released.surface import command_line, members, parameters, resolve

LINES = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()
POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def breaks(released, function):
    """The ways in which a call that the `released` arguments allowed would now fail, or mean something else."""
    old, new = parameters(eval(f"lambda {released}: None")), parameters(function)
    if new is None:
        yield "it can no longer be called"
        return
    by_name, kinds = {p.name: p for p in new}, {p.kind for p in new}
    order = [p.name for p in old if p.kind in POSITIONAL]
    if [p.name for p in new if p.kind in POSITIONAL][: len(order)] != order:
        yield f"the positional arguments no longer begin with {order}"
    for p in old:
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            if p.kind not in kinds:
                yield f"{p} has gone"
        elif p.name not in by_name:
            if p.VAR_KEYWORD not in kinds:
                yield f"{p.name} has gone"
        elif by_name[p.name].kind is p.POSITIONAL_ONLY != p.kind:
            yield f"{p.name} can no longer be named"
    required = {p.name for p in old if p.default is p.empty}
    for p in new:
        if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD) and p.name not in required:
            yield f"{p.name} is now required"


def faults_of(line):
    path, bracket, arguments = line.partition("(")
    home, _, name = path.rpartition(".")
    try:
        found = resolve(path)
    except (AttributeError, ImportError):
        is_field = inspect.isclass(owner := resolve(home)) and name in members(owner)
        return [] if is_field and not bracket else ["it has gone"]
    return list(breaks(arguments[:-1], found)) if bracket else []


def test_every_released_name_takes_its_released_arguments():
    names = [line for line in LINES if ":" not in line]
    assert len(names) > 700
    assert [f"{line}: {fault}" for line in names for fault in faults_of(line)] == []


@pytest.mark.parametrize(
    "line",
    [
        "hentk.rated",
        "hentk.Design.colour",
        "hentk.Design.tac(self)",
        "hentk.rate(network, problem)",
        "hentk.rate(problem, network=...)",
        "hentk.rate(problem, network, area_method=...)",
        "hentk.rate(problem, network, *, colour=...)",
        "hentk.rate(problem, network, **more)",
    ],
)
def test_a_break_is_noticed(line):
    assert faults_of(line)


def test_every_released_command_takes_its_released_flags():
    commands, released = command_line(), {}
    for line in (line for line in LINES if ":" in line):
        command, _, rest = line.partition(": ")
        flag, takes, *choices = rest.split()
        action = commands[command].get(flag)
        assert action is not None, line
        assert (action.nargs == 0) == (takes == "switch"), line
        assert takes == "required" or not action.required, line
        assert action.choices is None or (choices and set(choices) <= set(map(str, action.choices))), line
        released.setdefault(command, []).append(action)
    for command, known in released.items():
        assert not [flag for flag, a in commands[command].items() if a.required and a not in known and flag[0] == "-"]


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_path_gives_what_is_at_the_new_one(old):
    home, _, name = MOVED[old].partition(":")
    new = importlib.import_module(home)
    if name:
        module, _, old_name = old.rpartition(".")
        # A pickle finds its classes as `from module import name` does.
        assert pickle.loads(f"c{module}\n{old_name}\n.".encode()) is getattr(new, name)
    else:
        starred = {}
        exec(f"from {old} import *", starred)
        del starred["__builtins__"]
        assert starred
        assert all(value is getattr(new, key) for key, value in starred.items())


def test_a_path_that_never_was_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("hentk.plots.nothing")
    with pytest.raises(AttributeError, match="nothing"):
        resolve("hentk.network.settings").nothing  # noqa: B018


def test_moved_modules_are_attributes_after_a_bare_import():
    program = "import hentk; hentk.network.settings.Settings(seed=1); hentk.io.grid.load_sheets; hentk.plots.steam"
    subprocess.run([sys.executable, "-c", program], check=True)
