"""A network: its units with their duties, and the order in which each stream meets them."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Self, TypeAlias

from hentk.errors import InputError
from hentk.problem import checks
from hentk.problem.period import refuse_repeats

IDLE = 1e-6  # kW: below this a unit is bypassed in that period
MAX_NESTING = 20  # splits within splits


def _per_period(value: Any, where: str) -> tuple[float, ...]:
    values = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return tuple(checks.number(each, where) for each in values)


@dataclass(frozen=True, init=False)
class Unit:
    """An exchanger, heater or cooler between `hot` and `cold`, each a stream's or a utility's name.

    `duty` [kW] has one value per period (a lone number for one period); 0 is bypassed. `installed_area` [m²]
    marks a unit that already exists. `u` [kW/m²K] overrides the coefficient that the streams' films give.
    `shells` makes it that many 1-2 shells in series; None is pure counter-current flow.
    `utility_outlet` [°C], one per period, is where a free or vented utility leaves; None is its `t_target`.
    `fouling` [m²K/kW] is added to 1/U.
    """

    name: str
    hot: str
    cold: str
    duty: tuple[float, ...]
    installed_area: float | None
    u: float | None
    shells: int | None
    utility_outlet: tuple[float, ...] | None = None
    fouling: float | None = None

    def __init__(
        self,
        name: str,
        hot: str,
        cold: str,
        duty: float | Iterable[float],
        *,
        installed_area: float | None = None,
        u: float | None = None,
        shells: int | None = None,
        utility_outlet: float | Iterable[float] | None = None,
        fouling: float | None = None,
    ) -> None:
        where = f"unit {checks.label(name, 'a unit')!r}"
        checks.settle(
            self,
            name=name,
            hot=checks.label(hot, f"{where}: the hot side"),
            cold=checks.label(cold, f"{where}: the cold side"),
            duty=_per_period(duty, f"{where}: duty"),
            installed_area=checks.optional(installed_area, f"{where}: installed_area", at_least=0),
            fouling=checks.optional(fouling, f"{where}: fouling", at_least=0),
            u=checks.optional(u, f"{where}: u", above=0),
            shells=None if shells is None else checks.count(shells, f"{where}: shells", at_least=1),
            utility_outlet=None if utility_outlet is None else _per_period(utility_outlet, f"{where}: utility_outlet"),
        )

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed."""
        return dataclasses.replace(self, **changes)


@dataclass(frozen=True)
class TemperatureStep:
    """A fixed `change` [K] in a stream's temperature, such as the loss over a desalter. Not on a branch."""

    name: str
    change: float

    def __post_init__(self) -> None:
        where = f"step {checks.label(self.name, 'a temperature step')!r}"
        checks.settle(self, change=checks.number(self.change, f"{where}: change"))


@dataclass(frozen=True, init=False)
class Branch:
    """One side of a split: its `fraction` of the flow in each period, and its steps. With none it is a bypass."""

    fraction: tuple[float, ...]
    path: tuple["Step", ...]

    def __init__(self, fraction: float | Iterable[float], path: Iterable["Step"] = ()) -> None:
        checks.settle(self, fraction=_per_period(fraction, "a split fraction"), path=_checked_path(path, "a branch"))


@dataclass(frozen=True, init=False)
class Split:
    """Branches side by side, which mix again by enthalpy."""

    branches: tuple[Branch, ...]

    def __init__(self, branches: Iterable[Branch]) -> None:
        checks.settle(self, branches=tuple(branches))
        if not self.branches or not all(isinstance(branch, Branch) for branch in self.branches):
            raise InputError(f"a split needs a list of branches, not {self.branches!r}")
        if self.depth > MAX_NESTING:
            raise InputError(f"splits are nested too deeply; the limit is {MAX_NESTING}")

    @cached_property
    def depth(self) -> int:
        """How many splits deep it goes, itself included."""
        inner = (step.depth for branch in self.branches for step in branch.path if isinstance(step, Split))
        return 1 + max(inner, default=0)


Step: TypeAlias = str | Split | TemperatureStep


@dataclass(frozen=True)
class Network:
    """`units`, and for each process stream its `paths` entry: the steps from supply to target.

    A step is a unit's name, a Split or a TemperatureStep. `resequenced` names the existing units that a
    retrofit has moved.

    >>> network = Network(
    ...     [Unit("E1", "H", "C", 200), Unit("HU1", "HU", "C", 40)], {"H": ["E1"], "C": ["E1", "HU1"]}
    ... )
    >>> network.unit("E1").duty
    (200.0,)
    """

    units: Sequence[Unit]
    paths: Mapping[str, Sequence[Step]]
    _: KW_ONLY
    resequenced: Sequence[str] = ()
    note: str = ""

    def __post_init__(self) -> None:
        paths = {name: _checked_path(path, f"the path of {name!r}") for name, path in self.paths.items()}
        checks.settle(self, units=tuple(self.units), paths=paths, resequenced=tuple(self.resequenced))
        refuse_repeats([unit.name for unit in self.units], "two units")

    @cached_property
    def by_name(self) -> dict[str, Unit]:
        """Its units by name."""
        return {unit.name: unit for unit in self.units}

    def unit(self, name: str) -> Unit:
        """The unit of this name."""
        if name not in self.by_name:
            raise InputError(f"there is no unit {name!r}")
        return self.by_name[name]

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed."""
        return dataclasses.replace(self, **changes)


def _checked_path(path: Iterable[Step], where: str) -> tuple[Step, ...]:
    if isinstance(path, str):
        raise InputError(f"{where} must be a list of steps, not {path!r}")
    steps = tuple(path)
    for step in steps:
        if not isinstance(step, str | Split | TemperatureStep):
            raise InputError(f"{where} holds {step!r}, which is not a unit's name, a split or a temperature step")
    return steps


def all_steps(path: Sequence[Step]) -> Iterator[Step]:
    """Every step on a path, those on its branches too."""
    for step in path:
        yield step
        if isinstance(step, Split):
            for branch in step.branches:
                yield from all_steps(branch.path)


def units_on(path: Sequence[Step]) -> list[str]:
    """The names of the units on a path, branch by branch."""
    return [step for step in all_steps(path) if isinstance(step, str)]


def width(path: Sequence[Step]) -> int:
    """The most branches that run side by side anywhere on a path."""
    splits = (step for step in path if isinstance(step, Split))
    return max((sum(width(branch.path) for branch in split.branches) for split in splits), default=1)


def with_fractions(path: Sequence[Step], fractions: Callable[[Split, Branch], float | Iterable[float]]) -> list[Step]:
    """The same path with new split fractions."""
    return [
        Split(Branch(fractions(step, branch), with_fractions(branch.path, fractions)) for branch in step.branches)
        if isinstance(step, Split)
        else step
        for step in path
    ]


def with_duties(network: Network, periods: Sequence[Mapping[str, float]]) -> Network:
    """The same network with each period's duties [kW]; a unit that a period leaves out is idle."""
    units = [unit.replace(duty=[float(duties.get(unit.name, 0.0)) for duties in periods]) for unit in network.units]
    return network.replace(units=units)


def layout(network: Network) -> frozenset[object]:
    """A key that is equal for networks that differ only in names, duties and fractions."""

    def shape(path: Sequence[Step]) -> tuple[object, ...]:
        return tuple(
            (network.by_name[step].hot, network.by_name[step].cold)
            if isinstance(step, str)
            else tuple(sorted(repr(shape(branch.path)) for branch in step.branches))
            for step in path
            if not isinstance(step, TemperatureStep)
        )

    return frozenset((name, shape(path)) for name, path in network.paths.items())
