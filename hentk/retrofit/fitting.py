"""The duties and split fractions that best fit one period of a survey, by weighted least squares.

    minimise Σ ((x_model - x_measured) / s)²  over temperatures, duties and fractions, with standard deviations s

What the readings leave open is settled in turn by Q = U A F_T ΔT_mean, by the targets of streams that have no heater
or cooler, and by branches that mix at one temperature. An area is never weighed against readings that fix its duty,
since the difference between them is the fouling. A reading that fails the measurement test (Mah and Tamhane, 1982)
is left out, the worst first.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from hentk.errors import InputError
from hentk.network import Branch, Network, Split, Unit
from hentk.network.area import log_mean, shell_correction
from hentk.network.structure import all_steps, units_on
from hentk.network.walk import Span, Track, Walk, running, walk
from hentk.problem import Problem
from hentk.problem.curve import Array
from hentk.retrofit.existing import in_period, refusal
from hentk.retrofit.performance import conductance
from hentk.retrofit.simulation import IMBALANCE

EXACT = 1e-5  # the standard deviation, as a share, of what must hold
FRACTION_ERROR, AREA_ERROR = 0.02, 0.1
GROSS = 3.5  # standard deviations of its own adjustment beyond which a reading is left out
ROUNDING = 0.06  # standard deviations: readings that all agree this well stand as they are
NUDGE = 1e-7
SLICES = np.linspace(0, 1, 33)


class Equation(NamedTuple):
    """What a residual is of: a unit's column or "area", a stream's "target", or a split's "sum" or "mixing"."""

    name: str
    what: str


class Fit:
    """One period's fit of `readings`, by unit and column. The fractions of the splits in `unknown` are only a start."""

    def __init__(
        self,
        problem: Problem,
        network: Network,
        period: int,
        readings: Mapping[Equation, float],
        *,
        unknown: Collection[int],
        errors: tuple[float, float],
        start: Mapping[str, float],
    ) -> None:
        self.problem, self.network, self.period, self.errors = problem, network, period, errors
        self.tracks = {stream.name: Track(stream) for stream in problem.periods[period].streams}
        names = running(problem, network, period)
        self.units = [network.unit(name) for name in names if readings.get(Equation(name, "duty")) != 0]
        self.column = {unit.name: n for n, unit in enumerate(self.units)}
        self.readings = {key: value for key, value in readings.items() if key.name in self.column}
        steps = (step for name in self.tracks for step in all_steps(network.paths.get(name, ())))
        self.splits = [step for step in steps if isinstance(step, Split)]
        self.unknown = [split for split in self.splits if id(split) in unknown]
        branches = [branch for split in self.splits for branch in split.branches]
        self.branch_column = {id(branch): len(self.units) + n for n, branch in enumerate(branches)}
        sizes = [min(self.tracks[name].duty for name in self.tracks.keys() & {u.hot, u.cold}) for u in self.units]
        self.scale = np.array(sizes + [1.0] * len(branches))
        first = [start.get(unit.name, 0.3 * size) for unit, size in zip(self.units, sizes, strict=True)]
        self.point = np.maximum(np.array(first + [b.fraction[period] for b in branches]) / self.scale, 1e-3)
        self.left_out: list[Equation] = []
        self.rows = {key: n for n, key in enumerate(self._residuals(self.point[None]))}
        self.used = [key for key in self.rows if key.what not in ("area", "target", "mixing")]

    def solve(self) -> None:
        """Fit the readings, or raise InputError where they are too few or cannot be reconciled."""
        self._complete()
        readings = [key for key in self.used if key in self.readings]
        measured = any(key.what != "duty" for key in readings)
        while True:
            self._least_squares()
            _, scores = self._statistics()
            worst = sorted((key for key in readings if key in self.used), key=lambda key: -scores[key])
            if not worst or scores[worst[0]] <= GROSS:
                break
            if not measured or len(self.left_out) >= max(2, len(readings) // 10):
                raise self._conflict([*self.left_out, *(key for key in worst[:3] if scores[key] > GROSS)])
            self.used.remove(worst[0])
            self.left_out.append(worst[0])
        self._close_near_misses()
        residuals = self._values(self.point[None], self.used)[0]
        if off := [
            key.name for key, r in zip(self.used, residuals, strict=True) if key.what == "target" and abs(r) > 100
        ]:
            heading = f"no duties bring {', '.join(off)} and the other streams to target at once{self._when}"
            raise refusal(
                self.network, f"{heading}: correct the stream data, or add the heater or cooler that is missing"
            )

    @property
    def _when(self) -> str:
        return in_period(self.problem, self.period)

    @property
    def misfit(self) -> float:
        """The sum of the squared residuals, in which a reading that was left out counts as a gross error."""
        return float((self._values(self.point[None], self.used) ** 2).sum()) + GROSS**2 * len(self.left_out)

    @property
    def duties(self) -> dict[str, float]:
        """Each unit's duty [kW]."""
        return dict(
            zip(self.column, (np.where(self.point > 1e-5, self.point, 0.0) * self.scale).tolist(), strict=False)
        )

    @property
    def duty_errors(self) -> dict[str, float]:
        """The standard error [kW] of each duty."""
        return dict(zip(self.column, (np.sqrt(np.diag(self._statistics()[0])) * self.scale).tolist(), strict=False))

    @property
    def off_target(self) -> list[str]:
        """The streams that were not brought to their targets."""
        return [name for name in self.tracks if Equation(name, "target") not in self.used]

    def fraction(self, split: Split, branch: Branch) -> float:
        """A branch's share of its split."""
        if id(branch) not in self.branch_column:
            return branch.fraction[self.period]
        return float(self._fraction(self.point[None], split)(branch)[0])

    def _fraction(self, points: Array, *splits: Split) -> Callable[[Branch], Array]:
        shares: dict[int, Array] = {}
        for split in splits:
            parts = {id(branch): points[:, self.branch_column[id(branch)]] for branch in split.branches}
            shares |= {key: part / sum(parts.values()) for key, part in parts.items()}
        return lambda branch: shares[id(branch)]

    def _residuals(self, points: Array) -> dict[Equation, Array]:
        """Every residual over its standard deviation, for each row of points."""
        values, fraction, none = points * self.scale, self._fraction(points, *self.splits), np.zeros(len(points))

        def duty(name: str, *_: Any) -> Array:
            return values[:, self.column[name]] if name in self.column else none

        walks: dict[str, Walk] = {
            name: walk(self.network.paths.get(name, ()), duty, fraction, track.stepped, none)
            for name, track in self.tracks.items()
        }
        found = {Equation(name, "target"): (walks[name].heat / t.duty - 1) / EXACT for name, t in self.tracks.items()}
        for key, reading in self.readings.items():
            unit, (side, _, end) = self.network.unit(key.name), key.what.partition("_")
            if key.what == "duty":
                found[key] = (duty(unit.name) / reading - 1) / self.errors[0]
            elif (stream := getattr(unit, side)) in walks and end == "fraction":
                found[key] = (walks[stream].spans[unit.name].share - reading + none) / FRACTION_ERROR
            elif stream in walks:
                heat = walks[stream].spans[unit.name][end == "out"]
                found[key] = (self.tracks[stream].temperature(heat) - reading) / self.errors[1]
        for name, walked in walks.items():
            for number, (split, parts, outlets, mixed) in enumerate(walked.mixers):
                label = f"{name}, split {number + 1}"
                found[Equation(label, "sum")] = (
                    sum(points[:, self.branch_column[id(b)]] for b in split.branches) - 1
                ) / 0.01
                for n, (branch, part, outlet) in enumerate(zip(split.branches, parts, outlets, strict=True)):
                    if not any(split is each for each in self.unknown):
                        found[Equation(f"{label}.{n}", "stated")] = (
                            part - branch.fraction[self.period]
                        ) / FRACTION_ERROR
                    elif all(self.column.keys() & units_on(each.path) for each in split.branches):
                        key = Equation(units_on(branch.path)[0] + f" ({name})", "mixing")
                        found[key] = part * (outlet - mixed) / self.tracks[name].duty / 1e-3
        for unit in self.units:
            if unit.installed_area and unit.hot in walks and unit.cold in walks:
                spans = walks[unit.hot].spans[unit.name], walks[unit.cold].spans[unit.name]
                found[Equation(unit.name, "area")] = self._area_residual(unit, duty(unit.name), *spans)
        return found

    def _area_residual(self, unit: Unit, duty: Array, hot_span: Span, cold_span: Span) -> Array:
        """(Q - U A F_T ΔT_mean) / (AREA_ERROR Q), continued smoothly into a temperature cross."""
        hot = self.tracks[unit.hot].temperature(hot_span.start + np.outer(SLICES, hot_span.end - hot_span.start))
        cold = self.tracks[unit.cold].temperature(cold_span.end - np.outer(SLICES, cold_span.end - cold_span.start))
        gaps = np.maximum(hot - cold, 0.01)
        mean = 1 / (1 / log_mean(gaps[:-1], gaps[1:])).mean(axis=0)
        if unit.shells:
            mean = mean * [
                shell_correction(*ends, unit.shells) for ends in zip(hot[0], hot[-1], cold[-1], cold[0], strict=True)
            ]
        mean = mean + np.minimum((hot - cold).min(axis=0) - 0.01, 0.0)
        typical = duty + 0.01 * self.scale[self.column[unit.name]]
        return np.asarray((duty - conductance(self.problem, unit, self.period) * mean) / typical / AREA_ERROR)

    def _values(self, points: Array, keys: list[Equation]) -> Array:
        residuals = self._residuals(points)
        return np.column_stack([residuals[key] for key in keys]) if keys else np.zeros((len(points), 0))

    def _slopes(self, point: Array, keys: list[Equation]) -> Array:
        values = self._values(np.vstack([point, point + NUDGE * np.eye(len(point))]), keys)
        return np.asarray((values[1:] - values[0]).T / NUDGE)

    def _open(self) -> Array:
        """Whether each variable is left open by the equations in use."""
        slopes = np.vstack([self._slopes(self.point, self.used), np.zeros((len(self.point), len(self.point)))])
        _, sizes, directions = np.linalg.svd(slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-3))
        return np.asarray(np.linalg.norm(directions[sizes < 1e-5], axis=0) > 1e-3)

    def _complete(self) -> None:
        """Take in further equations until every duty and fraction is fixed."""
        served = {
            side for u in self.units if self.problem.unit_kind(u.hot, u.cold) != "process" for side in (u.hot, u.cold)
        }
        firm = [name for name, track in self.tracks.items() if not track.stream.soft]
        self.used += [Equation(name, "target") for name in firm if name in served]

        def loose() -> list[Unit]:
            return [unit for unit, is_open in zip(self.units, self._open(), strict=False) if is_open]

        self.used += [key for unit in loose() if (key := Equation(unit.name, "area")) in self.rows]
        sides = {side for unit in loose() for side in (unit.hot, unit.cold)}
        for name in (name for name in self.tracks if Equation(name, "target") not in self.used):
            if name in sides or (name in firm and not self._has_evidence(name)):
                self.used.append(Equation(name, "target"))
        is_open = self._open()
        for split in (s for s in self.unknown if any(is_open[self.branch_column[id(b)]] for b in s.branches)):
            firsts = tuple(units_on(branch.path)[0] for branch in split.branches if units_on(branch.path))
            stream = next(name for name, path in self.network.paths.items() if any(s is split for s in all_steps(path)))
            self.used += [key for first in firsts if (key := Equation(f"{first} ({stream})", "mixing")) in self.rows]
        if units := loose():
            names = ", ".join(unit.name for unit in units)
            raise InputError(
                f"the table does not fix the duties of {names}{self._when}: give a duty, an area or temperatures"
            )
        is_open = self._open()
        for split in (s for s in self.unknown if any(is_open[self.branch_column[id(b)]] for b in s.branches)):
            if self.column.keys() & (inside := units_on([split])):
                raise InputError(
                    f"the table does not fix the split round {', '.join(inside)}{self._when}: give its fractions"
                )

    def _has_evidence(self, stream: str) -> bool:
        """Whether a temperature or an area shows where this stream ends, and not only measured duties."""
        sides = {u.name: "hot_" if u.hot == stream else "cold_" for u in self.units if stream in (u.hot, u.cold)}
        return any(k.name in sides and k.what in ("area", sides[k.name] + "out") for k in self.used)

    def _least_squares(self) -> None:
        from scipy.optimize import least_squares

        if np.abs(self._values(self.point[None], self.used)).max(initial=0) < ROUNDING:
            return
        for stiffness in (1e-3, 1.0):  # the balances are tightened once the fit is near
            weights = np.array([stiffness if key.what == "target" else 1.0 for key in self.used])
            self.point = least_squares(
                lambda point, w=weights: w * self._values(point[None], self.used)[0],
                self.point,
                lambda point, w=weights: w[:, None] * self._slopes(point, self.used),
                bounds=(1e-9, np.inf),
                x_scale="jac",
                max_nfev=150,
                xtol=1e-10,
                ftol=1e-10,
            ).x

    def _statistics(self) -> tuple[Array, dict[Equation, float]]:
        """The covariance of the variables, and each residual over its own standard deviation."""
        slopes = self._slopes(self.point, self.used)
        inverse = np.linalg.pinv(slopes, rcond=1e-10)
        spare = np.maximum(1 - np.einsum("ij,ji->i", slopes, inverse), 1e-3)
        scores = np.abs(self._values(self.point[None], self.used)[0]) / np.sqrt(spare)
        return inverse @ inverse.T, dict(zip(self.used, scores.tolist(), strict=True))

    def _close_near_misses(self) -> None:
        """Bring to target each stream whose miss is within the error of its readings."""
        keys = [Equation(name, "target") for name in self.off_target]
        by_area = {side for u in self.units if Equation(u.name, "area") in self.used for side in (u.hot, u.cold)}
        slopes, misses = self._slopes(self.point, keys) * EXACT, self._values(self.point[None], keys)[0] * EXACT
        errors = np.sqrt(np.einsum("ij,jk,ik->i", slopes, self._statistics()[0], slopes))
        near = [
            key
            for key, miss, error in zip(keys, misses, errors, strict=True)
            if abs(miss) <= (1e-3 if key.name in by_area else max(min(2.5 * error, IMBALANCE), 1e-3))
        ]
        if near:
            self.used += near
            self._least_squares()

    def _conflict(self, keys: list[Equation]) -> InputError:
        faults = [f"{key.name}: its {key.what} is stated as {self.readings[key]:,.6g}" for key in keys]
        heading = (
            f"the survey{self._when} does not fit the streams' supply temperatures, targets and heat capacities, or "
            "the order of its units. These readings are furthest out, in hentk's own units:"
        )
        return refusal(self.network, heading, faults)
