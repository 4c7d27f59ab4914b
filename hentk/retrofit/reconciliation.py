"""Closing the heat balances of measured duties."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from hentk.errors import InputError
from hentk.network import Design, Network
from hentk.network.structure import units_on, with_duties
from hentk.network.walk import Track, walk
from hentk.problem import Problem, checks
from hentk.problem.curve import Array
from hentk.retrofit.simulation import IMBALANCE, PerName, Simulation, by_name, described, imbalances, rated, simulate

ACCURACY = 0.05  # standard deviation of a measured duty, as a share of it


def reconcile(
    problem: Problem,
    network: Network | Design,
    *,
    accuracy: PerName = ACCURACY,
    tolerance: float = IMBALANCE,
    area_method: str = "integrated",
) -> Simulation:
    """Move the duties as little as their accuracy allows, so that every stream meets its target.

    It minimises Σ ((Q - Q_stated) / (accuracy Q_stated))² subject to the heat balances. `accuracy` is one share
    for all units or a mapping by unit, in which 0 holds a duty fixed and a unit left out has 0.05. A stream that
    is out by more than `tolerance` of its duty is a mistake rather than noise, and raises InputError.

    >>> from hentk import Network, Problem, Stream, Unit
    >>> problem = Problem([Stream("H", 150, 50, cp=2), Stream("C", 30, 130, cp=2)])
    >>> measured = Network([Unit("E1", "H", "C", 204)], {"H": ["E1"], "C": ["E1"]})
    >>> round(reconcile(problem, measured).heat_recovery, 6)
    200.0
    """
    stated, notes = described(problem, network)
    rating = rated(problem, stated, area_method)
    found = imbalances(problem, stated, rating, checks.number(tolerance, "tolerance", at_least=0))
    shares = dict.fromkeys(stated.by_name, ACCURACY) | by_name(accuracy, stated.by_name, "accuracy", "unit")
    closed = stated
    if found or rating.faults:
        closed = with_duties(stated, [_closed(problem, stated, n, shares) for n in range(len(problem.periods))])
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
    return dataclasses.replace(result, stated=stated, notes=(*notes, *result.notes))


def _closed(problem: Problem, network: Network, period: int, accuracy: Mapping[str, float]) -> dict[str, float]:
    """One period's duties [kW], by Gauss-Newton: only a temperature step makes the balances nonlinear."""
    tracks = [Track(stream) for stream in problem.periods[period].streams]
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
