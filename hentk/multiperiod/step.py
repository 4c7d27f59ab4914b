"""The stream temperature against enthalpy plot (STEP) of Wan Alwi and Manan (2010), and the matches it suggests.

Isafiade and Short only outline it. The construction here is:

1. Shift the hot streams down and the cold streams up by half of `dt_min`, and cut the temperature scale wherever a
   stream starts or ends.
2. In each interval rank the hot streams by CP, largest first, and the cold streams likewise. The pieces of rank n,
   joined from cold to hot, are the n-th hot and the n-th cold STEP. Unlike a composite curve, a STEP is one stream
   at every temperature.
3. Pair the STEPs of equal rank, and slide the cold one along the heat axis until it touches the hot one from below.
4. Where the two overlap, each change of stream on either side begins a new match.
5. Pool what overhangs, and repeat from 2 while that recovers more heat. The rest is left to utilities.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise, zip_longest
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hentk.errors import InputError
from hentk.problem import Problem, checks
from hentk.targeting.cascade import shift, targets

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

LATENT_WIDTH = 0.01  # K over which a phase change is spread, so that it has a CP to be ranked by
NO_HEAT = 1e-7  # share of the streams' total duty
MOST_ROUNDS = 10


class Piece(NamedTuple):
    """Part of one stream, from `t_low` to `t_high` [°C, shifted], with a constant `cp` [kW/K]."""

    stream: str
    t_low: float
    t_high: float
    cp: float

    @property
    def duty(self) -> float:
        """Its heat [kW]."""
        return self.cp * (self.t_high - self.t_low)


class StepPair(NamedTuple):
    """A hot and a cold STEP, each from its cold end up. The cold one starts `offset` [kW] along the heat axis."""

    round: int
    hot: tuple[Piece, ...]
    cold: tuple[Piece, ...]
    offset: float


class StepMatch(NamedTuple):
    """A stretch of `duty` [kW] over which the same two streams face each other in the pair numbered `pair`."""

    pair: int
    hot: str
    cold: str
    duty: float
    hot_in: float  # °C, shifted
    hot_out: float
    cold_in: float
    cold_out: float


@dataclass(frozen=True, repr=False)
class StepDiagram:
    """The `pairs` of STEPs, their `matches` from the hot end down, and the utilities [kW] that they leave."""

    dt_min: float
    pairs: tuple[StepPair, ...]
    matches: tuple[StepMatch, ...]
    hot_utility: float
    cold_utility: float

    @property
    def table(self) -> "pd.DataFrame":
        """The matches as a table [kW, shifted °C]."""
        import pandas as pd

        return pd.DataFrame(self.matches, columns=StepMatch._fields)

    def plot(self) -> "Figure":
        """The diagram: the pairs side by side, each piece labelled with its stream."""
        from hentk.multiperiod.figures import step_plot

        return step_plot(self)

    def plot_heat(self) -> "Figure":
        """The heat allocation and targeting (HEAT) diagram: a row for each stream, and a box for each match."""
        from hentk.multiperiod.figures import heat_plot

        return heat_plot(self)

    def __repr__(self) -> str:
        left = f"{self.hot_utility:,.1f} kW hot, {self.cold_utility:,.1f} kW cold"
        return f"<StepDiagram at {self.dt_min:g} K: {len(self.matches)} matches, leaving {left}>"


def step_diagram(problem: Problem, dt_min: float | None = None) -> StepDiagram:
    """The STEPs of a single-period problem at `dt_min` [K], which is its `emat` by default.

    No stream is split, so the utilities can lie above the pinch targets, though never below. A Cp that varies
    is replaced by its mean over each of the stream's pieces.

    >>> from hentk import Problem, Stream
    >>> diagram = step_diagram(Problem([Stream("H", 150, 50, cp=2), Stream("C", 60, 160, cp=2)]), 10)
    >>> [(match.hot, match.cold, match.duty) for match in diagram.matches], diagram.hot_utility
    ([('H', 'C', 160.0)], 40.0)
    """
    if len(problem.periods) > 1:
        raise InputError("a STEP diagram is for one period: use representative_problem(problem) or problem.in_period")
    dt_min = problem.emat if dt_min is None else checks.number(dt_min, "dt_min", at_least=0)
    least = NO_HEAT * sum(stream.duty for stream in problem.streams)
    hot, cold = _pieces(problem, dt_min, True), _pieces(problem, dt_min, False)
    pairs: list[StepPair] = []
    matches: list[StepMatch] = []
    for round_ in range(1, MOST_ROUNDS + 1):
        found = [StepPair(round_, h, c, _offset(h, c)) for h, c in zip_longest(_steps(hot), _steps(cold), fillvalue=())]
        before, hot, cold = len(matches), [], []
        for pair in found:
            overlap = _matches(pair, len(pairs) + 1, least)
            if overlap or round_ == 1:
                pairs.append(pair)
            matches += overlap
            end = min(_duty(pair.hot), pair.offset + _duty(pair.cold))
            hot += _between(pair.hot, 0, pair.offset, least) + _between(pair.hot, max(end, pair.offset), np.inf, least)
            cold += _between(pair.cold, end - pair.offset, np.inf, least)
        if len(matches) == before and round_ > 1:
            break
    matches.sort(key=lambda match: -(match.hot_in + match.hot_out + match.cold_in + match.cold_out))
    return StepDiagram(dt_min, tuple(pairs), tuple(matches), _duty(cold), _duty(hot))


def _pieces(problem: Problem, dt_min: float, hot: bool) -> list[Piece]:
    pieces = []
    for stream in (each for each in targets(problem, dt_min).period().streams if each.is_hot == hot):
        for leg in stream.legs:
            low, high = sorted((leg.t_from + shift(stream, dt_min), leg.t_to + shift(stream, dt_min)))
            if low == high:
                low, high = (low - LATENT_WIDTH, high) if hot else (low, high + LATENT_WIDTH)
            pieces.append(Piece(stream.name, low, high, leg.duty / (high - low)))
    return pieces


def _duty(pieces: Sequence[Piece]) -> float:
    return sum((piece.duty for piece in pieces), 0.0)


def _steps(pieces: Sequence[Piece]) -> list[tuple[Piece, ...]]:
    """The STEPs of streams of one kind, the first made of the largest CP in every interval."""
    steps: list[list[Piece]] = []
    for low, high in pairwise(sorted({t for piece in pieces for t in (piece.t_low, piece.t_high)})):
        present = sorted((p for p in pieces if p.t_low <= low and p.t_high >= high), key=lambda piece: -piece.cp)
        steps += [[] for _ in range(len(present) - len(steps))]
        for step, piece in zip(steps, present, strict=False):
            carries_on = step and (step[-1].stream, step[-1].cp, step[-1].t_high) == (piece.stream, piece.cp, low)
            step.append(piece._replace(t_low=step.pop().t_low if carries_on else low, t_high=high))
    return [tuple(step) for step in steps]


def _offset(hot: Sequence[Piece], cold: Sequence[Piece]) -> float:
    """How far [kW] the cold STEP must move: the most by which hot heat below any temperature exceeds cold."""

    def below(pieces: Sequence[Piece], t: float) -> float:
        return sum(piece.cp * (min(t, piece.t_high) - piece.t_low) for piece in pieces if piece.t_low < t)

    top = cold[-1].t_high if cold else np.inf  # heat above the whole cold STEP is kept for a hotter use
    corners = (t for piece in (*hot, *cold) for t in (piece.t_low, piece.t_high) if t <= top)
    return max(below(hot, t) - below(cold, t) for t in corners)


def _between(step: Sequence[Piece], start: float, end: float, least: float) -> list[Piece]:
    """The part of a STEP that lies from `start` to `end` [kW] above its cold end."""
    parts, reached = [], 0.0
    for piece in step:
        low, high = max(start - reached, 0.0), min(end - reached, piece.duty)
        if high - low > least:
            top = piece.t_high if high == piece.duty else piece.t_low + high / piece.cp
            parts.append(piece._replace(t_low=piece.t_low + low / piece.cp, t_high=top))
        reached += piece.duty
    return parts


def _matches(pair: StepPair, number: int, least: float) -> list[StepMatch]:
    hot_edges = np.cumsum([0.0, *(piece.duty for piece in pair.hot)])
    cold_edges = pair.offset + np.cumsum([0.0, *(piece.duty for piece in pair.cold)])
    slices = []
    for start, end in pairwise(sorted({*hot_edges.tolist(), *cold_edges.tolist()})):
        hot = _between(pair.hot, start, end, least)
        cold = _between(pair.cold, start - pair.offset, end - pair.offset, least)
        if hot and cold:
            slices.append((hot[0], cold[0]))
    matches = []
    for names, group in groupby(slices, key=lambda each: (each[0].stream, each[1].stream)):
        hots, colds = zip(*group, strict=True)
        ends = hots[-1].t_high, hots[0].t_low, colds[0].t_low, colds[-1].t_high
        matches.append(StepMatch(number, *names, _duty(hots), *ends))
    return matches
