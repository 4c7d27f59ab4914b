"""The stage-wise superstructure of Yee and Grossmann (1990), drawn as a grid."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hentk.errors import InputError
from hentk.plots.style import COLD, HOT, INK, MUTED, degrees, new_figure, number, plain, text_width
from hentk.problem import Problem

Place: TypeAlias = tuple[str, str, int]  # hot, cold and stage; a heater or cooler at a stream's end has stage 0

MOST_PLACES = 150  # more cannot be told apart
COLUMN, BRANCH, GAP, MARGIN = 0.46, 0.24, 0.62, 0.62  # inches: match to match, branch to branch, rows, stage's edge
FAINT = "#c5c9d0"


def superstructure_diagram(
    problem: Problem,
    stages: int = 2,
    *,
    matches: Iterable[Sequence[Any]] | None = None,
    chosen: Mapping[Any, float] | Iterable[Sequence[Any]] | None = None,
    temperatures: Mapping[tuple[str, int], float] | None = None,
    symbol: str = "t",
    index: str = "",
) -> Figure:
    """Every place for a unit in `stages` stages, with each stream's temperature at boundaries 1 to `stages` + 1.

    A match is (hot, cold, stage). A heater or cooler at a stream's end is (hot, cold), or has stage 0. `matches` are
    the candidates, by default every pair that is not forbidden. Those in `chosen` are drawn bold, with their duties
    [kW] if it maps each to one; a duty of zero is not chosen. `temperatures` [°C], by (stream, boundary), replace the
    labels, which are otherwise `symbol` with the stream, the boundary and any further `index`, such as "p".
    """
    if not isinstance(stages, int) or stages < 1:
        raise InputError(f"stages must be a whole number of 1 or more, not {stages!r}")
    given = chosen.items() if isinstance(chosen, Mapping) else ((match, None) for match in chosen or ())
    duties = {_place(problem, stages, match): duty for match, duty in given if duty is None or duty > 1e-3}
    offered = _every_place(problem, stages) if matches is None else (_place(problem, stages, m) for m in matches)
    places = list(dict.fromkeys([*offered, *duties]))
    if len(places) > MOST_PLACES:
        raise InputError(f"{len(places)} matches are too many to draw: give at most {MOST_PLACES} as matches=")

    streams = [*problem.hot_streams, *problem.cold_streams]
    by_stage = [[place for place in places if place[2] == stage] for stage in range(1, stages + 1)]
    ends = {s.name: [place for place in places if not place[2] and s.name in place[:2]] for s in streams}
    edges = [0.0]
    across: dict[Place, float] = {}
    for own in by_stage:
        across |= {place: edges[-1] + MARGIN + COLUMN * (n + 0.5) for n, place in enumerate(own)}
        edges.append(edges[-1] + 2 * MARGIN + COLUMN * max(len(own), 1))
    reach = MARGIN + COLUMN * max(map(len, ends.values())) + 0.15
    rows, bottom = {}, 0.0
    for stream in streams:
        height = BRANCH * max(max(sum(stream.name in place[:2] for place in own) for own in by_stage) - 1, 0)
        rows[stream.name] = bottom - GAP / 2 - height / 2
        bottom -= GAP + height

    names = max(text_width(stream.name, 10) for stream in streams) / 72 + 0.2
    left, right = -reach - names, edges[-1] + reach + 0.1
    figure = new_figure(right - left, 0.95 - bottom)
    figure.set_layout_engine(None)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom - 0.45, 0.5))
    axes.set_axis_off()
    for k, edge in enumerate(edges, 1):
        axes.plot([edge, edge], [bottom - 0.1, 0.15], color=MUTED, linestyle="--", linewidth=0.7, zorder=0)
        axes.text(edge, bottom - 0.27, f"$k$ = {k}", ha="center", va="center", fontsize=9)
        if k <= stages:
            axes.text((edge + edges[k]) / 2, 0.25, f"Stage {k}", ha="center", fontsize=10, weight="bold")

    def is_on(place: Place) -> bool:
        return chosen is None or place in duties

    def duty_label(place: Place, x: float, y: float) -> None:
        if (duty := duties.get(place)) is not None:
            _label(axes, x, y - 0.19, number(problem.units.convert(duty, "kW")), INK, 8)

    heights: dict[Place, list[float]] = {place: [] for place in across}
    for stream in streams:
        y, colour = rows[stream.name], HOT if stream.is_hot else COLD
        axes.text(-reach - 0.1, y, plain(stream.name), ha="right", va="center", color=colour, fontsize=10)
        tail, head = (-reach, edges[-1] + reach)[:: 1 if stream.is_hot else -1]
        axes.plot(head, y, ">" if stream.is_hot else "<", color=colour)
        line = [min(tail, head)]
        for own, start, end in zip(by_stage, edges, edges[1:], strict=False):
            mine = [place for place in own if stream.name in place[:2]]
            opens, closes = start + MARGIN - 0.22, end - MARGIN + 0.22
            if any(map(is_on, mine)):
                axes.plot([line.pop(), opens], [y, y], color=colour, linewidth=1.5)
                line.append(closes)
            for n, place in enumerate(mine):
                level = y + BRANCH * ((len(mine) - 1) / 2 - n)
                heights[place].append(level)
                look: Any = {"color": colour, "lw": 1.5} if is_on(place) else {"color": FAINT, "lw": 0.8, "zorder": 1}
                axes.plot([opens, opens + 0.15, closes - 0.15, closes], [y, level, level, y], **look)
        axes.plot([line.pop(), max(tail, head)], [y, y], color=colour, linewidth=1.5)
        for k, edge in enumerate(edges, 1):
            value = (temperatures or {}).get((stream.name, k))
            text = _symbol(symbol, stream.name, k, index)
            shown = text if value is None else degrees(problem.units.convert(value, "°C"))
            _label(axes, edge, y + 0.16, shown, colour, 11 if value is None else 9)
            axes.plot(edge, y, ".", color=colour)
        for n, place in enumerate(ends[stream.name]):
            x = edges[-1] + MARGIN + COLUMN * n if stream.is_hot else -MARGIN - COLUMN * n
            _utility(axes, x, y, stream.is_hot, on=is_on(place))
            duty_label(place, x, y - 0.05)
    for place, x in across.items():
        levels = heights[place]
        if len(levels) == 1:
            _utility(axes, x, levels[0], place[1] in problem.utility_by_name, on=is_on(place))
        else:
            ink, width = (INK, 1.3) if is_on(place) else (FAINT, 0.8)
            axes.plot([x, x], levels, "o-", color=ink, lw=width, mew=width, mfc="white", ms=10, zorder=3)
        duty_label(place, x, levels[-1])
    return figure


def _every_place(problem: Problem, stages: int) -> list[Place]:
    hot, cold = problem.hot_streams, problem.cold_streams
    places = [(h.name, c.name, k) for k in range(1, stages + 1) for h in hot for c in cold]
    for utility in problem.utilities:
        places += [(utility.name, c.name, 0) for c in cold if utility.kind == "hot"]
        places += [(h.name, utility.name, 0) for h in hot if utility.kind == "cold"]
    return [place for place in places if place[:2] not in problem.restrictions.forbidden]


def _place(problem: Problem, stages: int, match: Sequence[Any]) -> Place:
    if isinstance(match, str) or len(match) not in (2, 3):
        raise InputError(f"a match is (hot, cold, stage), not {match!r}")
    hot, cold, stage = match[0], match[1], match[2] if len(match) == 3 else 0
    kinds = {s.name: s.kind for s in problem.streams} | {u.name: u.kind for u in problem.utilities}
    utilities = sum(name in problem.utility_by_name for name in (hot, cold))
    if (kinds.get(hot), kinds.get(cold)) != ("hot", "cold") or utilities == 2:
        raise InputError(f"the match {tuple(match)} needs a hot side and a cold side, one of them a process stream")
    if stage not in range(0 if utilities else 1, stages + 1):
        raise InputError(f"the match {tuple(match)} needs a stage from 1 to {stages}")
    return hot, cold, stage


def _symbol(symbol: str, name: str, boundary: int, index: str) -> str:
    indices = [name, str(boundary), *filter(None, [index])]
    if all(part.isascii() and part.isalnum() for part in (symbol, *indices)):
        return rf"${symbol}_{{\mathrm{{{name}}},{','.join(indices[1:])}}}$"
    return plain(f"{symbol}[{', '.join(indices)}]")  # other names are not safe in mathtext


def _label(axes: Axes, x: float, y: float, text: str, colour: str, size: float) -> None:
    box = {"fc": "white", "ec": "none", "pad": 0.6}
    axes.text(x, y, text, ha="center", va="center", color=colour, fontsize=size, bbox=box, zorder=2.5)


def _utility(axes: Axes, x: float, y: float, is_cooler: bool, *, on: bool) -> None:
    colour = (COLD if is_cooler else HOT) if on else FAINT
    axes.plot(x, y, "o", color=colour, ms=15, zorder=3)
    axes.text(x, y - 0.008, "C" if is_cooler else "H", ha="center", va="center", color="white", fontsize=9, zorder=4)
