"""The problem table: minimum utilities, pinches, and the composite and grand composite curves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.polynomial import polynomial as poly

from hentk.errors import InputError
from hentk.problem import Problem, Stream, checks
from hentk.problem.curve import Array
from hentk.targeting.soft import stopped, useful_duties

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

DECIMALS = 9  # shifted temperatures that agree this far are one boundary
ZERO_SHARE = 1e-10  # of the streams' total duty: a smaller heat flow is none
CURVE_STEP = 2.0  # K between the points of a curved stretch


class Curve(NamedTuple):
    """Points of a curve from its cold end up: `heat` [kW] and `temperature` [°C], straight between them."""

    heat: Array
    temperature: Array


class Pinch(NamedTuple):
    """The hot and cold streams' temperatures [°C] at a pinch, for streams with the usual half of dt_min."""

    hot: float
    cold: float


def shift(stream: Stream, dt_min: float) -> float:
    """What is added [K] to a stream's temperatures to put it on the shifted scale."""
    contribution = dt_min / 2 if stream.dt_contribution is None else stream.dt_contribution
    return -contribution if stream.is_hot else contribution


def cascade(streams: Sequence[Stream], shifts: Sequence[float], step: float | None = CURVE_STEP) -> tuple[Array, Array]:
    """Shifted temperatures [°C] from the top down, and the surplus heat [kW] of the streams above each.

    A temperature stands twice where a stream boils or condenses. Where Cp varies, every turning point of the
    surplus is among the temperatures, so the targets are exact; `step` [K] adds more, for drawing.
    """
    legs = [(leg, by, 1 if s.is_hot else -1) for s, by in zip(streams, shifts, strict=True) for leg in s.legs]
    if not legs:
        return np.empty(0), np.empty(0)
    ends = np.round([(leg.t_from + by, leg.t_to + by) for leg, by, _ in legs], DECIMALS)
    bounds = np.unique(ends)
    lows, highs = np.searchsorted(bounds, ends.min(axis=1)), np.searchsorted(bounds, ends.max(axis=1))
    terms = max(1, *(len(leg.cp) for leg, _, _ in legs))
    coefficients = np.zeros((len(legs), terms))
    latent = np.zeros(len(bounds))
    for row, (leg, by, sign) in enumerate(legs):
        if lows[row] == highs[row]:
            latent[lows[row]] += sign * leg.duty
        elif len(leg.cp) == 1:
            coefficients[row, 0] = sign * leg.duty / (bounds[highs[row]] - bounds[lows[row]])
        else:
            moved = poly.Polynomial(leg.cp)(poly.Polynomial([-by, 1])).coef
            coefficients[row, : len(moved)] = sign * moved
    changes = np.zeros((len(bounds), terms))
    np.add.at(changes, lows, coefficients)
    np.subtract.at(changes, highs, coefficients)
    net_cp = np.cumsum(changes, axis=0)  # row k holds from bounds[k] up to bounds[k + 1]
    curved = np.abs(net_cp[:, 1:]).sum(axis=1) > 1e-12 * np.abs(coefficients[:, 1:]).sum()
    extra = [_inner_points(net_cp[k], bounds[k], bounds[k + 1], step) for k in np.flatnonzero(curved[:-1])]
    points = np.unique(np.concatenate([bounds, *extra]))
    rows = net_cp[np.searchsorted(bounds, points[:-1], side="right") - 1]
    powers = np.arange(1, terms + 1)
    sensible = (rows * np.diff(points[:, None] ** powers, axis=0) / powers).sum(axis=1)
    at_points = np.zeros(len(points))
    at_points[np.searchsorted(points, bounds)] = latent
    gains = np.column_stack([np.append(sensible, 0.0), at_points])[::-1].ravel()
    keep = np.column_stack([np.ones(len(points), dtype=bool), at_points != 0])[::-1].ravel()
    return np.repeat(points[::-1], 2)[keep], np.cumsum(gains)[keep]


def _inner_points(net_cp: Array, low: float, high: float, step: float | None) -> Array:
    roots = poly.polyroots(net_cp)
    turns = np.round(roots.real[np.abs(roots.imag) < 1e-9], DECIMALS)
    turns = turns[(turns > low + 1e-6) & (turns < high - 1e-6)]
    even = np.linspace(low, high, int((high - low) / step) + 2)[1:-1] if step else np.empty(0)
    return np.concatenate([turns, even])


def composite(streams: Sequence[Stream], shifts: Sequence[float] | None = None, start: float = 0.0) -> Curve:
    """The composite curve of streams of one kind, with `start` [kW] at its cold end."""
    temperatures, surplus = cascade(streams, [0.0] * len(streams) if shifts is None else shifts)
    return Curve(start + np.abs(surplus[-1:] - surplus)[::-1], temperatures[::-1])


@dataclass(frozen=True, eq=False)
class PeriodTargets:
    """The energy targets of one period. Utilities are in kW; `pinches` run from hottest to coldest.

    `streams` holds only the useful part of each soft stream.
    """

    name: str
    dt_min: float
    hot_utility: float
    cold_utility: float
    pinches: tuple[Pinch, ...]
    streams: Sequence[Stream] = field(repr=False)

    @property
    def heat_recovery(self) -> float:
        """The most heat [kW] that the process streams can exchange."""
        return max(sum(stream.duty for stream in self.streams if stream.is_hot) - self.cold_utility, 0.0)

    @property
    def is_threshold(self) -> bool:
        """Whether one kind of utility is not needed at all."""
        return self.hot_utility == 0 or self.cold_utility == 0

    @cached_property
    def hot_composite(self) -> Curve:
        """The hot composite curve, in real temperatures."""
        return composite([stream for stream in self.streams if stream.is_hot])

    @cached_property
    def cold_composite(self) -> Curve:
        """The cold composite curve, in real temperatures, set off by the cold utility."""
        return composite([stream for stream in self.streams if not stream.is_hot], start=self.cold_utility)

    @cached_property
    def grand_composite(self) -> Curve:
        """Heat cascaded past each shifted temperature."""
        temperatures, surplus = cascade(self.streams, [shift(stream, self.dt_min) for stream in self.streams])
        return Curve(np.maximum(surplus + self.hot_utility, 0)[::-1], temperatures[::-1])

    @property
    def problem_table(self) -> "pd.DataFrame":
        """A row for each shifted interval [°C]: its net CP [kW/K] and surplus, and the heat in and out [kW]."""
        import pandas as pd

        temperatures, surplus = cascade(self.streams, [shift(s, self.dt_min) for s in self.streams], None)
        widths, flows = -np.diff(temperatures), np.maximum(surplus + self.hot_utility, 0)
        return pd.DataFrame(
            {
                "t_high": temperatures[:-1],
                "t_low": temperatures[1:],
                "net_cp": np.diff(surplus) / np.where(widths > 0, widths, np.nan),
                "surplus": np.diff(surplus),
                "heat_in": flows[:-1],
                "heat_out": flows[1:],
            }
        )


@dataclass(frozen=True, eq=False, repr=False)
class Targets:
    """Energy targets for every period. The utilities [kW] here are means over the periods, by duration."""

    problem: Problem
    dt_min: float
    periods: tuple[PeriodTargets, ...]

    def _mean(self, attribute: str) -> float:
        return sum(w * getattr(each, attribute) for w, each in zip(self.problem.weights, self.periods, strict=True))

    @property
    def hot_utility(self) -> float:
        """The minimum heating [kW]."""
        return self._mean("hot_utility")

    @property
    def cold_utility(self) -> float:
        """The minimum cooling [kW]."""
        return self._mean("cold_utility")

    @property
    def heat_recovery(self) -> float:
        """The most heat recovery [kW]."""
        return self._mean("heat_recovery")

    def period(self, period: int | str | None = None) -> PeriodTargets:
        """The targets of one period; it need not be named where there is only one."""
        if period is None and len(self.periods) > 1:
            raise InputError(f"each period has its own pinches and curves: use .period({self.periods[0].name!r})")
        return self.periods[self.problem.period_index(period or 0)]

    @property
    def pinches(self) -> tuple[Pinch, ...]:
        """The pinches of a single-period problem. A threshold problem may have none."""
        return self.period().pinches

    @property
    def problem_table(self) -> "pd.DataFrame":
        """The problem table of a single-period problem."""
        return self.problem.units.shown(self.period().problem_table)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each period: utilities and recovery [kW], and pinches (hot / cold [°C])."""
        import pandas as pd

        rows = {
            each.name: {
                "hot_utility": each.hot_utility,
                "cold_utility": each.cold_utility,
                "heat_recovery": each.heat_recovery,
                "pinches": "; ".join(f"{p.hot:g} / {p.cold:g}" for p in each.pinches) or "none (threshold)",
            }
            for each in self.periods
        }
        return self.problem.units.shown(pd.DataFrame.from_dict(rows, orient="index").rename_axis("period"))

    def plot(self, *, period: int | str | None = None) -> "Figure":
        """The composite and grand composite curves of one period (the first by default)."""
        from hentk.plots.curves import target_curves

        return target_curves(self.period(period or 0), units=self.problem.units)

    def __repr__(self) -> str:
        text = f"<Targets at {self.dt_min:g} K: {self.hot_utility:,.1f} kW hot, {self.cold_utility:,.1f} kW cold>"
        return self.problem.in_units(text)

    def _repr_html_(self) -> str:
        from hentk.plots.display import targets_html

        return targets_html(self)


def period_targets(name: str, streams: Sequence[Stream], dt_min: float) -> PeriodTargets:
    """The energy targets of these streams at `dt_min` [K]."""

    def heating(duties: list[float]) -> float:
        used = stopped(streams, duties)
        return -float(cascade(used, [shift(stream, dt_min) for stream in used], None)[1].min(initial=0.0))

    if any(stream.soft for stream in streams):
        streams = stopped(streams, useful_duties(streams, heating))
        if not streams:
            return PeriodTargets(name, dt_min, 0.0, 0.0, (), ())
    temperatures, surplus = cascade(streams, [shift(stream, dt_min) for stream in streams], None)
    flows = surplus - surplus.min()
    flows[flows <= ZERO_SHARE * sum(stream.duty for stream in streams)] = 0.0
    pinched = np.unique(temperatures[1:-1][flows[1:-1] == 0])[::-1]
    pinches = tuple(Pinch(round(t + dt_min / 2, 8), round(t - dt_min / 2, 8)) for t in pinched.tolist())
    return PeriodTargets(name, dt_min, float(flows[0]), float(flows[-1]), pinches, streams)


def targets(problem: Problem, dt_min: float | None = None) -> Targets:
    """The minimum utilities and every pinch at `dt_min` [K], which is the problem's `emat` by default.

    >>> from hentk import Problem, Stream
    >>> rows = [("C1", 20, 135, 2), ("H1", 170, 60, 3), ("C2", 80, 140, 4), ("H2", 150, 30, 1.5)]
    >>> found = targets(Problem(Stream(*row) for row in rows), dt_min=10)
    >>> found.hot_utility, found.cold_utility, found.pinches
    (20.0, 60.0, (Pinch(hot=90.0, cold=80.0),))
    """
    dt_min = problem.emat if dt_min is None else checks.number(dt_min, "dt_min", at_least=0)
    return Targets(problem, dt_min, tuple(period_targets(p.name, p.streams, dt_min) for p in problem.periods))
