"""The relaxation's matches, and a network laid out from them for the search to start from."""

from collections.abc import Sequence
from typing import NamedTuple

from hentk.network.structure import Branch, Network, Split, Step, Unit
from hentk.problem import Problem

BUILT = 0.25  # share of a pair from which it gets a unit


class RelaxedMatch(NamedTuple):
    """A pair in the relaxation, of which a `share` is built. Its `duty` and temperatures are means over the year."""

    hot: str
    cold: str
    duty: float  # kW
    area: float  # m²
    share: float
    t_hot: float  # °C, weighted by heat
    t_cold: float


def sketch(problem: Problem, matches: Sequence[RelaxedMatch]) -> Network:
    """A unit for each match, in order of temperature. Those that work over the same range stand side by side."""
    kept = {f"E{n}": match for n, match in enumerate((each for each in matches if each.share >= BUILT), 1)}
    running = [period.by_name.keys() | problem.utility_by_name.keys() for period in problem.periods]
    units = [
        Unit(name, m.hot, m.cold, [m.duty * ({m.hot, m.cold} <= on) for on in running]) for name, m in kept.items()
    ]
    paths: dict[str, list[Step]] = {}
    for stream in problem.streams:
        places = {name: -m.t_hot if stream.is_hot else m.t_cold for name, m in kept.items() if stream.name in m[:2]}
        slope, groups = abs(stream.t_target - stream.t_supply) / stream.duty, list[list[str]]()
        for name in sorted(places, key=places.__getitem__):
            before = groups[-1][-1] if groups else name
            in_series = slope * (kept[name].duty + kept[before].duty) / 2  # K between their middles
            if groups and places[name] - places[before] < in_series / 2:
                groups[-1].append(name)
            else:
                groups.append([name])
        paths[stream.name] = []
        for group in groups:
            total = sum(kept[name].duty for name in group)
            branches = [Branch([kept[name].duty / total] * len(running), [name]) for name in group]
            paths[stream.name].append(Split(branches) if len(group) > 1 else group[0])
    return Network(units, paths)
