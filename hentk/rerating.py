"""Rate a design on other Cp data: the check that Valeekiatkul (2018) makes with a process simulator."""

import numpy as np

from hentk.errors import InputError
from hentk.network import Design, Network, rate
from hentk.network.rating import evaluate
from hentk.network.structure import IDLE, units_on
from hentk.problem import Problem
from hentk.problem.curve import Array

__all__ = ["rerate"]

ROUNDS = 8  # one is enough unless a stream has a temperature step


def rerate(design: Design, problem: Problem, *, area_method: str | None = None) -> Design:
    """The same network rated on another `problem`'s data, by default with the design's own area method.

    Exchangers keep their duties and splits their fractions. A stream's last heater or cooler takes up any change
    in its duty. Where a stream has none, its exchangers change as little as they can, and a soft stream may stop
    short. The notes say what was changed.
    Raises InfeasibleError if the network cannot work on the new data.

    >>> from hentk import Network, Problem, Stream, Unit, rate
    >>> hot, cold = Stream("H", 150, 50, cp=2), Stream("C", 30, 130, cp=3)
    >>> network = Network([Unit("E1", "H", "C", 200), Unit("HU1", "HU", "C", 100)], {"H": ["E1"], "C": ["E1", "HU1"]})
    >>> design = rate(Problem([hot, cold]), network)
    >>> rerate(design, Problem([hot, cold.replace(cp=3.1)])).hot_utility
    110.0
    """
    if not isinstance(design, Design) or not isinstance(problem, Problem):
        raise InputError("rerate takes a Design, and then the Problem to rate it on")
    network = design.network
    for _ in range(ROUNDS):
        shortfalls = evaluate(problem, network, "lmtd").shortfalls
        changes = np.array([_changes(problem, network, p, each) for p, each in enumerate(shortfalls)]).T
        if np.abs(changes).max(initial=0.0) < IDLE:
            break
        pairs = zip(network.units, changes, strict=True)
        network = network.replace(units=[unit.replace(duty=np.round(unit.duty + by, 9)) for unit, by in pairs])
    moved = [
        f"{unit.name} by {change:+,.4g} kW"
        for unit, old in zip(network.units, design.network.units, strict=True)
        if abs(change := max(np.subtract(unit.duty, old.duty), key=abs)) > 1e-6 * max(old.duty)
    ]
    note = f"Designed for {design.problem.name!r}, rated on {problem.name!r}"
    note += f"; to close the streams, duties changed: {', '.join(moved)}." if moved else "."
    return rate(problem, network, area_method=area_method or design.area_method).labelled(design.method, note)


def _changes(problem: Problem, network: Network, period: int, shortfalls: dict[str, float]) -> Array:
    """The change in each unit's duty [kW] that makes up these shortfalls."""
    shortfalls = {name: kw for name, kw in shortfalls.items() if kw < 0 or not problem.stream(name, period).soft}
    units, index = network.units, {unit.name: at for at, unit in enumerate(network.units)}
    on = {name: np.array([name in (unit.hot, unit.cold) for unit in units], dtype=float) for name in shortfalls}
    bought = np.array([problem.unit_kind(unit.hot, unit.cold) != "process" for unit in units])
    last = {}
    for name in shortfalls:
        own = [index[unit] for unit in units_on(network.paths.get(name, ())) if bought[index[unit]]]
        if own:
            last[name] = max(reversed(own), key=lambda at: units[at].duty[period] > IDLE)
    changes = np.zeros(len(units))
    if bare := [name for name in shortfalls if name not in last]:
        weights = np.sqrt([unit.duty[period] for unit in units]) * ~bought  # large exchangers move most
        rows = np.array([on[name] * weights for name in bare])
        changes = weights * np.linalg.lstsq(rows, [shortfalls[name] for name in bare])[0]
    for name, at in last.items():
        changes[at] = shortfalls[name] - on[name] @ changes
    return changes
