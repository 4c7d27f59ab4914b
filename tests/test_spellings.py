"""Both spellings of a name, and both names of the minimum approach, work all over the public surface."""

import inspect
import pkgutil
import re

import pytest

import hentk
from tests.released.surface import command_line, members, parameters, resolve

BRITISH = re.compile(r"(optim|synthes)is(?=e|ation)")


def exported():
    """Each name in an `__all__`, and each member of such a class, as (its owner, its name)."""
    names = [module.name for module in pkgutil.walk_packages(hentk.__path__, "hentk.")]
    for module in [hentk, *(resolve(name) for name in names if not name.endswith("__main__"))]:
        for name in getattr(module, "__all__", ()):
            yield module, name
            if inspect.isclass(kind := getattr(module, name)):
                yield from ((kind, member) for member in members(kind))


@pytest.fixture(scope="module")
def surface():
    return list(exported())


def test_every_ise_has_its_ize(surface):
    british = [(owner, name) for owner, name in surface if BRITISH.search(name)]
    assert {"synthesise", "optimise", "optimise_layout"} <= {name for _, name in british}
    for owner, name in british:
        american = BRITISH.sub(r"\1iz", name)
        assert getattr(owner, american, None) is getattr(owner, name), f"{owner.__name__} lacks {american}"
        assert (owner, american) in surface, f"{owner.__name__} does not export {american}"


def test_whatever_takes_emat_takes_dt_min(surface):
    taken = {
        f"{owner.__name__}.{name}": {each.name for each in parameters(getattr(owner, name, None)) or ()}
        for owner, name in surface
    }
    with_emat = {name for name, arguments in taken.items() if "emat" in arguments}
    assert {"hentk.Problem", "hentk.read", "hentk.crude.system.System"} <= with_emat
    assert not {name for name in with_emat if "dt_min" not in taken[name]}


def test_the_command_line_takes_both():
    commands = command_line()
    with_emat = [arguments for arguments in commands.values() if "--emat" in arguments]
    assert with_emat
    assert all(arguments.get("--dt-min") is arguments["--emat"] for arguments in with_emat)
    british = [name for name in commands if BRITISH.search(name)]
    assert british
    assert all(BRITISH.sub(r"\1iz", name) in commands for name in british)


def test_dt_min_sets_the_approach():
    problem = hentk.read("ahmad_4s")
    made = [hentk.read("ahmad_4s", dt_min=7), problem.replace(dt_min=7), hentk.Problem(problem.streams, dt_min=7)]
    assert [(each.emat, each.dt_min) for each in made] == [(7, 7)] * 3
