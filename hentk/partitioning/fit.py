"""Fit a stream's Cp by straight pieces that keep its duty: the partitioning technique of Valeekiatkul (2018)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from hentk.errors import InputError
from hentk.partitioning.heat_capacity import specific_heat
from hentk.problem import CpPiece, Problem, Stream, checks
from hentk.problem.curve import Array

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MAX_PIECES = 50
GRID = 240  # steps over a stream's range, among which break points are chosen, besides its own corners
LOWEST = 0.05  # share of a piece's mean Cp, below which its line may not fall
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)  # exact for the square of any Cp that a Stream takes


@dataclass(frozen=True, repr=False)
class Partitioning:
    """A stream's `original` Cp, and the `stream` with straight pieces in its place."""

    original: Stream
    stream: Stream

    @property
    def breaks(self) -> tuple[float, ...]:
        """The temperatures [°C] between the pieces."""
        return tuple(piece.t_low for piece in self.stream.cp_pieces[1:])

    @property
    def r_squared(self) -> float:
        """The share of the variance of Cp, over the whole range, that the pieces explain; 1 for a constant Cp."""
        return self._r_squared(*sorted((self.stream.t_supply, self.stream.t_target)))

    def _r_squared(self, low: float, high: float) -> float:
        t, weights = _quadrature(_edges(self.original, [low, *self.breaks, high], low, high))
        cp = specific_heat(self.original, t)
        mean = np.average(cp, weights=weights)
        spread = float(np.sum(weights * (cp - mean) ** 2))
        missed = float(np.sum(weights * (cp - specific_heat(self.stream, t)) ** 2))
        return 1 - missed / spread if spread > 1e-20 * mean**2 * (high - low) else 1.0

    @cached_property
    def errors(self) -> tuple[Array, Array]:
        """True temperatures [°C] along the stream, and the fitted stream's less those [K] after the same heat."""
        true, fitted = self.original.curve, self.stream.curve
        heats = np.unique(np.concatenate([np.linspace(0, true.duty, 2001), true.edges, fitted.edges]))
        temperatures = true.temperature(heats)
        return temperatures, fitted.temperature(heats) - temperatures

    @property
    def temperature_error(self) -> float:
        """The worst error [K] in the temperature after any given heat."""
        return float(np.abs(self.errors[1]).max())

    @property
    def pieces(self) -> "pd.DataFrame":
        """A row for each piece, from the coldest: its range [°C], Cp = intercept + slope T, and its own R²."""
        import pandas as pd

        rows = [(low, high, *(*line, 0.0)[:2], self._r_squared(low, high)) for low, high, line in self.stream.cp_pieces]
        index = pd.RangeIndex(1, len(rows) + 1, name="piece")
        return pd.DataFrame(rows, columns=["t_low", "t_high", "intercept", "slope", "r_squared"], index=index)

    def plot(self) -> "Figure":
        """The pieces over the true Cp, and the temperature error that they leave."""
        from hentk.partitioning.figures import partition_plot

        return partition_plot(self)

    def __repr__(self) -> str:
        fit = f"R² {self.r_squared:.5f}, worst temperature error {self.temperature_error:.3g} K"
        return f"<Partitioning of {self.stream.name!r}: {len(self.breaks) + 1} piece(s), {fit}>"


def partition(stream: Stream, pieces: int | None = None, *, breaks: Iterable[float] | None = None) -> Partitioning:
    """Fit `pieces` straight lines (3 by default) to a stream's Cp, or one between each two of its `breaks` [°C].

    Each line is the least-squares fit over its own range, which has the same area under it as the true Cp: the duty
    is exact in total and at every break. Without `breaks`, they are chosen to minimise the squared error.
    Zero pieces is the constant mean Cp. Latent heats stay as they are.

    >>> oil = Stream.from_polynomial("oil", 159, 77, flow=210, coefficients=[0.16135, 0.01083, -2.49681e-5])
    >>> fit = partition(oil, breaks=[105, 132])
    >>> round(fit.stream.duty - oil.duty, 6) == 0, round(fit.r_squared, 4), round(fit.temperature_error, 3)
    (True, 0.9999, 0.01)
    """
    if not isinstance(stream, Stream):
        raise InputError(
            f"partition takes a Stream, not a {type(stream).__name__}; for a Problem use partition_problem"
        )
    where = f"stream {stream.name!r}"
    low, high = sorted((stream.t_supply, stream.t_target))
    if low == high:
        raise InputError(f"{where} stays at {low:g} °C, so it has no Cp to fit")
    inner = None if breaks is None else sorted(checks.number(t, f"{where}: a break point") for t in breaks)
    count = _checked_count(pieces if pieces is not None else 3 if inner is None else len(inner) + 1)
    if inner is None:
        inner = _best_breaks(stream, low, high, count)
    elif len(inner) + 1 != count:
        raise InputError(f"{where}: {len(inner)} break point(s) make {len(inner) + 1} piece(s), not {count}")
    for t in inner:
        if not low < t < high:
            raise InputError(f"{where}: the break point {t:g} °C is not between {low:g} and {high:g} °C")
        if inner.count(t) > 1:
            raise InputError(f"{where}: the break point {t:g} °C is given twice")
    lines = [_line(stream, a, b, sloped=count > 0) for a, b in pairwise([low, *inner, high])]
    return Partitioning(stream, stream.replace(cp_pieces=lines, flow=stream.flow or 1.0, latent=stream.latent))


def partition_problem(problem: Problem, pieces: int = 3) -> Problem:
    """The problem with every Cp that varies fitted by `pieces` straight lines; zero pieces is its constant mean."""
    count = _checked_count(pieces)

    def fitted(stream: Stream) -> Stream:
        return partition(stream, count).stream if stream.cp_pieces and not stream.curve.is_linear else stream

    periods = [
        type(period)(period.name, [fitted(stream) for stream in period.streams], period.duration, absent=period.absent)
        for period in problem.periods
    ]
    return problem.replace(periods=periods, published=())


def _checked_count(pieces: int) -> int:
    count = checks.count(pieces, "the number of pieces")
    if count > MAX_PIECES:
        raise InputError(f"the number of pieces must be {MAX_PIECES} or fewer, not {count}")
    return count


def _edges(stream: Stream, marks: Iterable[float], low: float, high: float) -> Array:
    """These temperatures and the stream's own corners, from `low` to `high`: Cp is smooth between each two."""
    edges = np.unique([*marks, *stream.curve.edge_temperatures])
    return edges[(edges >= low) & (edges <= high)]


def _quadrature(edges: Array) -> tuple[Array, Array]:
    """Gauss's points and weights, a row for each interval."""
    halves = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + halves * (1 + NODES), halves * WEIGHTS


def _line(stream: Stream, low: float, high: float, *, sloped: bool) -> CpPiece:
    t, weights = _quadrature(_edges(stream, [low, high], low, high))
    cp, middle = specific_heat(stream, t), (low + high) / 2
    mean = float(np.average(cp, weights=weights))
    if not sloped:
        return CpPiece(low, high, (mean,))
    steepest = (1 - LOWEST) * mean / (high - middle)  # a sharp peak must not tip the line below zero
    slope = float(np.clip(np.sum(weights * (t - middle) * (cp - mean)) * 12 / (high - low) ** 3, -steepest, steepest))
    return CpPiece(low, high, (mean - slope * middle, slope))


def _best_breaks(stream: Stream, low: float, high: float, count: int) -> list[float]:
    """The break points that minimise the squared error in Cp, by dynamic programming over a grid."""
    grid = np.linspace(low, high, GRID + 1)
    edges = _edges(stream, grid, low, high)
    t, weights = _quadrature(edges)
    x, cp, weights = (t - low) / (high - low), specific_heat(stream, t), weights / (high - low)
    cp = cp / np.average(cp, weights=weights) - 1
    corners = stream.curve.edge_temperatures
    offered = np.isin(edges, grid) | (np.isin(edges, corners) & (len(corners) <= GRID))
    sums = (np.concatenate([[0], np.cumsum((weights * f).sum(axis=1))])[offered] for f in (cp, x * cp, cp**2))
    plain, moment, square = (each[None, :] - each[:, None] for each in sums)  # from edge i to edge j
    at = (edges[offered] - low) / (high - low)
    width, middle = at[None, :] - at[:, None], (at[None, :] + at[:, None]) / 2
    usable = width > 0.5 / GRID
    width = np.where(usable, width, 1.0)
    error = square - plain**2 / width - 12 * (moment - middle * plain) ** 2 / width**3
    error = np.where(usable, error + 1e-11 * width**2, np.inf)  # where nothing else decides, equal widths
    least, came_from = error[0], []
    for _ in range(count - 1):
        totals = least[:, None] + error
        came_from.append(totals.argmin(axis=0))
        least = totals.min(axis=0)
    index, breaks = len(at) - 1, []
    for choice in reversed(came_from):
        index = choice[index]
        breaks.append(float(edges[offered][index]))
    return sorted(breaks)
