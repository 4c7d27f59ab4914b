"""The duties that installed areas give: each unit rated from its inlets, until the network settles."""

import math
from collections.abc import Callable

import numpy as np

from hentk.errors import InfeasibleError
from hentk.network.area import mean_difference, shell_correction
from hentk.network.rating import utility_of
from hentk.network.structure import IDLE, Network, Unit, units_on
from hentk.network.walk import Track, running, walk
from hentk.problem import Problem
from hentk.problem.curve import Array

CLOSEST = 0.005  # K: an oversized unit stops here, so that rounding cannot make it a cross
SETTLED = 1e-9  # share of a stream's duty by which nothing moves any more
SWEEPS = 2000
MEMORY = 8  # sweeps from which the next is extrapolated


def conductance(problem: Problem, unit: Unit, period: int) -> float:
    """U A [kW/K] of a unit's installed area, with its fouling."""
    clean = unit.u or problem.overall_coefficient(unit.hot, unit.cold, period)
    return (unit.installed_area or 0.0) / (1 / clean + (unit.fouling or 0.0))


def utility_outlet(problem: Problem, unit: Unit, period: int, inlet: float) -> float:
    """Where [°C] a unit's utility leaves if its stream enters at `inlet`. A free one stops short of a cross."""
    utility = utility_of(problem, unit, period)
    if utility is None or not utility.has_free_outlet:
        return utility.t_target if utility else math.nan
    wanted = unit.utility_outlet[period] if unit.utility_outlet else utility.t_target
    room = max(problem.emat, 1.0)
    reach = utility.range_used(inlet + (room if utility.is_hot else -room))
    if reach >= utility.range_used(wanted) or math.isnan(inlet):
        return wanted
    return utility.t_supply + max(reach, 1e-6) * (utility.t_target - utility.t_supply)


class Performance:
    """One period of a network with its installed areas. Only `limit_utilities` holds heaters and coolers to theirs."""

    def __init__(self, problem: Problem, network: Network, period: int, method: str, *, limit_utilities: bool) -> None:
        self.problem, self.network, self.period, self.method = problem, network, period, method
        self.tracks = {stream.name: Track(stream) for stream in problem.periods[period].streams}
        units = [network.unit(name) for name in running(problem, network, period)]
        process = [unit for unit in units if problem.unit_kind(unit.hot, unit.cold) == "process"]
        self.served = [unit for unit in units if unit not in process]
        self.ua = {
            u.name: conductance(problem, u, period) if limit_utilities or u in process else math.inf for u in units
        }
        unknown = not any(max(unit.duty) > IDLE for unit in network.units)
        self.working = [unit for unit in process if unknown or unit.duty[period] > IDLE]
        self.duties = {unit.name: 0.0 for unit in network.units}
        self.inlets: dict[tuple[str, str], tuple[float, float]] = {}  # by stream and unit: heat [kW] and share
        for name in self.tracks:
            self._follow(name, ())

    def solve(self) -> dict[str, float]:
        """Each unit's duty [kW]."""
        scales = np.array([self.tracks[u.cold].duty for u in self.working] + [self._side(u).duty for u in self.served])

        def sweep(state: Array) -> Array:
            for unit, value in zip([*self.working, *self.served], state * scales, strict=True):
                if unit in self.served:
                    self.duties[unit.name] = max(value, 0.0)
                else:
                    self.inlets[unit.cold, unit.name] = (value, self.inlets[unit.cold, unit.name][1])
            for name in sorted(self.tracks, key=lambda name: not self.tracks[name].stream.is_hot):
                self._trim(name, self._follow(name, {unit.name for unit in self.working}))
            inlets = [self.inlets[unit.cold, unit.name][0] for unit in self.working]
            return np.array(inlets + [self.duties[unit.name] for unit in self.served]) / scales

        if len(scales):
            _settle(sweep, np.zeros(len(scales)))
        return self.duties

    def _side(self, unit: Unit) -> Track:
        return self.tracks.get(unit.hot) or self.tracks[unit.cold]

    def _follow(self, stream: str, rated: set[str] | tuple[()]) -> float:
        """Follow a stream, rating the units in `rated` on the way. Returns the heat [kW] that it still needs."""

        def duty(name: str, heat: float, share: float) -> float:
            self.inlets[stream, name] = (float(heat), share)
            if name in rated:
                self.duties[name] = self._capacity(self.network.by_name[name])
            return self.duties[name]

        track = self.tracks[stream]
        path = self.network.paths.get(stream, ())
        return track.duty - walk(path, duty, lambda branch: branch.fraction[self.period], track.stepped).heat

    def _trim(self, stream: str, shortfall: float) -> None:
        """Close a stream with its last heater or cooler, and with the one before if that is not enough."""
        units = [self.network.by_name[name] for name in units_on(self.network.paths.get(stream, ()))]
        served = [unit for unit in units if unit in self.served]
        missing = shortfall + sum(self.duties[unit.name] - unit.duty[self.period] for unit in served)
        missing = min(missing, 0.0) if self.tracks[stream].stream.soft else missing
        for unit in reversed(served):
            wanted = unit.duty[self.period] + missing
            self.duties[unit.name] = self._capacity(unit, wanted) if wanted > 0 else 0.0
            missing = wanted - self.duties[unit.name]

    def _profile(self, unit: Unit, duty: float) -> tuple[Array, Array, Array]:
        """Positions from the hot end, and both sides' temperatures [°C] there."""
        cuts, spans = [np.array([0.0, 1.0])], {}
        for name in (unit.hot, unit.cold):
            if track := self.tracks.get(name):
                start, share = self.inlets[name, unit.name]
                spans[name] = start, duty / share
                inside = track.corners[(track.corners > start) & (track.corners < start + duty / share)]
                progress = (inside - start) * share / max(duty, IDLE)
                cuts.append(progress if name == unit.hot else 1 - progress)
        positions = np.sort(np.concatenate(cuts))

        def side(name: str, progress: Array) -> Array:
            if name in spans:
                return self.tracks[name].temperature(spans[name][0] + progress * spans[name][1])
            supply, (stream,) = self.problem.utility(name, self.period).t_supply, spans
            inlet = float(self.tracks[stream].temperature(spans[stream][0]))
            return supply + progress * (utility_outlet(self.problem, unit, self.period, inlet) - supply)

        return positions, side(unit.hot, positions), side(unit.cold, 1 - positions)

    def _capacity(self, unit: Unit, most: float = np.inf) -> float:
        """The duty [kW] that solves Q = U A F_T ΔT_mean(Q) at the unit's present inlets, but at most `most`."""
        from scipy.optimize import brentq

        for name in self.tracks.keys() & {unit.hot, unit.cold}:
            start, share = self.inlets[name, unit.name]
            if share <= 0:
                return 0.0
            if not self.tracks[name].stream.curve.last_slope:  # all its latent heat is all that it has
                most = min(most, (self.tracks[name].duty - start) * share)
        _, hot, cold = self._profile(unit, 0.0)
        ua = min(self.ua[unit.name], 1e15)
        if (hot - cold).min() <= CLOSEST or (most := min(most, ua * (hot[0] - cold[-1]))) <= IDLE:
            return 0.0

        def spare(duty: float) -> float:
            positions, hot, cold = self._profile(unit, duty)
            if (gaps := hot - cold).min() <= CLOSEST:
                return -duty
            ends = float(hot[0]), float(hot[-1]), float(cold[-1]), float(cold[0])
            factor = shell_correction(*ends, unit.shells) if unit.shells else 1.0
            return ua * factor * mean_difference(positions, gaps, self.method) - duty

        if spare(most) >= 0:
            return most
        # A shade under the root, which may be the very edge of what the shells can reach.
        return float(brentq(spare, 0.0, most, rtol=1e-12, maxiter=500)) * (1 - 1e-11)


def _settle(sweep: Callable[[Array], Array], state: Array) -> None:
    """Sweep to a fixed point, extrapolating by Anderson's method for as long as that helps."""
    results: list[Array] = []
    residuals: list[Array] = []
    for count in range(SWEEPS):
        result = sweep(state)
        error = np.abs(result - state).max()
        if error < SETTLED:
            return
        if count > SWEEPS // 10 or (residuals and error > 2 * np.abs(residuals[-1]).max()):
            results, residuals = [], []
        results, residuals = [*results[-MEMORY:], result], [*residuals[-MEMORY:], result - state]
        state = result
        if len(results) > 1:
            weights = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1], rcond=1e-10)[0]
            state = result - weights @ np.diff(results, axis=0)
    raise InfeasibleError(f"the network's temperatures did not settle in {SWEEPS} sweeps")
