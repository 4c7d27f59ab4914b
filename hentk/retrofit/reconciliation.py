"""Closing the heat balances of measured duties."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from hentk.errors import InputError
from hentk.network import Network
from hentk.network.structure import units_on, with_duties
from hentk.network.walk import Track, walk
from hentk.problem import Problem, checks
from hentk.problem.curve import Array
from hentk.retrofit.existing import Existing, Misses, PerName, by_name, imbalances, rated, real_misses
from hentk.retrofit.simulation import IMBALANCE, Simulation, simulate, standing

ROUNDED_AREAS = 0.005  # share of its duty by which a stream may miss its target only because areas are rounded
ACCURACY = 0.05  # standard deviation of a measured duty, as a share of it


def reconcile(
    problem: Problem,
    network: Existing,
    *,
    accuracy: PerName = ACCURACY,
    tolerance: float = IMBALANCE,
    area_method: str = "integrated",
) -> Simulation:
    """Move the duties as little as their accuracy allows, so that every stream meets its target.

    It minimises Σ ((Q - Q_stated) / (accuracy Q_stated))² subject to the heat balances. `accuracy` is one share
    for all units or a mapping by unit, in which 0 holds a duty fixed and a unit left out has 0.05. A stream that
    is out by more than `tolerance` of its duty is a mistake rather than noise, and raises InputError. One
    whose units all pass just what their areas allow really does miss its target, and is left so.

    >>> from hentk import Network, Problem, Stream, Unit
    >>> problem = Problem([Stream("H", 150, 50, cp=2), Stream("C", 30, 130, cp=2)])
    >>> measured = Network([Unit("E1", "H", "C", 204)], {"H": ["E1"], "C": ["E1"]})
    >>> round(reconcile(problem, measured).heat_recovery, 6)
    200.0
    """
    nominal = problem
    problem, given, stated, notes = standing(problem, network, area_method)
    rating = rated(problem, stated, area_method)
    real = real_misses(problem, stated, rating)
    missed = imbalances(problem, stated, rating, checks.number(tolerance, "tolerance", at_least=0), real)
    real = {(s, p) for s, p in real if abs(rating.shortfalls[p][s]) > ROUNDED_AREAS * problem.stream(s, p).duty}
    found = [text for key, text in missed.items() if key not in real]
    shares = dict.fromkeys(stated.by_name, ACCURACY) | by_name(accuracy, stated.by_name, "accuracy", "unit")
    closed = stated
    if found or rating.faults:
        closed = balanced(problem, stated, shares, real)
    result = simulate(problem, closed, area_method=area_method)
    if found:
        moves = [
            (abs(after / before - 1), unit.name)
            for unit in stated.units
            for before, after in zip(unit.duty, closed.unit(unit.name).duty, strict=True)
            if before
        ]
        share, name = max(moves)
        notes += [f"As stated, {text}" for text in found]
        notes.append(f"The duties were reconciled; {name} moved most, by {share:.2%}.")
    return dataclasses.replace(result, stated=given, notes=(*notes, *result.notes), _nominal=nominal)


def balanced(problem: Problem, network: Network, accuracy: Mapping[str, float], left: Misses) -> Network:
    """The network with every stream on target, but for soft ones and those `left`, whose units keep their duties."""
    periods = []
    for index, (period, short) in enumerate(
        zip(problem.periods, rated(problem, network, "lmtd").shortfalls, strict=True)
    ):
        streams = [s for s in period.streams if (s.name, index) not in left and not (s.soft and short[s.name] > 0)]
        held = {u.name: 0.0 for u in network.units if {(u.hot, index), (u.cold, index)} & left}
        periods.append(_closed([Track(stream) for stream in streams], network, index, {**accuracy, **held}))
    return with_duties(network, periods)


def _closed(tracks: list[Track], network: Network, period: int, accuracy: Mapping[str, float]) -> dict[str, float]:
    """One period's duties [kW], by Gauss-Newton: only a temperature step makes the balances nonlinear."""
    if not tracks:
        return {unit.name: unit.duty[period] for unit in network.units}
    column = {name: n for n, name in enumerate(network.by_name)}
    stated = np.array([unit.duty[period] for unit in network.units])
    spread = stated * np.array([accuracy[name] for name in column])

    def errors(duties: Array) -> Array:
        """For each row of duties, each stream's excess as a share of its duty."""
        heats = [
            walk(
                network.paths.get(track.stream.name, ()),
                lambda name, heat, share: duties[:, column[name]],
                lambda branch: branch.fraction[period],
                track.stepped,
                np.zeros(len(duties)),
            ).heat
            for track in tracks
        ]
        return np.array([heat / track.duty - 1 for heat, track in zip(heats, tracks, strict=True)]).T

    duties, nudge = stated, 1e-4
    for _ in range(8):
        trials = errors(np.vstack([duties, duties + nudge * np.diag(spread)]))
        if np.abs(trials[0]).max() < 1e-10:
            break
        slopes = (trials[1:] - trials[0]).T / nudge
        duties = duties - spread * np.linalg.lstsq(slopes, trials[0], rcond=1e-8)[0]
    for track, error in zip(tracks, errors(duties[None])[0], strict=True):
        names = units_on(network.paths.get(track.stream.name, ()))
        if not math.isclose(error, 0, abs_tol=1e-6) or any(duties[column[name]] < 0 for name in names):
            raise InputError(
                f"no duties of {', '.join(names) or 'any unit'} balance {track.stream.name} and the other streams "
                "at once: correct the stream data, or add the heater or cooler that is missing"
            )
    return dict(zip(column, duties.tolist(), strict=True))
