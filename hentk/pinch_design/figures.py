"""The grid diagram of a design in the making, with each load that is left shown where it lies."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

from matplotlib.figure import Figure

from hentk.network import Branch, Network, Split, TemperatureStep
from hentk.network.rating import Rating, evaluate, profile
from hentk.network.structure import Step
from hentk.pinch_design.sheet import DONE, SIDES, Sheet, flows_to_pinch
from hentk.plots.grid import Drawing
from hentk.plots.grid_layout import Mark
from hentk.plots.grid_marks import View
from hentk.plots.style import ACCENT
from hentk.problem import Stream

HALF_HEIGHT = 13.0  # pt, of an opening
PASSED = "passed"  # names the stretch by which a branch is beyond its stream's end


class Opening(NamedTuple):
    """A stream or a branch (`name`) that can take a unit on one `side` of the pinch.

    `box` is its left, top, right and bottom, as shares of the figure's width and height from the top left corner.
    """

    name: str
    stream: Stream
    side: str
    box: tuple[float, float, float, float]


class Grid(NamedTuple):
    """A grid diagram, and the openings on it."""

    figure: Figure
    openings: list[Opening]


def grid(sheet: Sheet, marked: set[str]) -> Grid:
    """Draw a sheet, with these units marked."""
    problem = sheet.pinched.problem
    paths = {stream.name: _path(sheet, stream) for stream in problem.streams}
    view = View(problem, Network(sheet.units, paths), _rating(sheet), 0, "duties", sheet.pinched.dt_min)
    drawing = Drawing(view, marked)
    for row in drawing.rows:
        for mark in (mark for mark in row.marks if mark.kind == "step"):
            _as_stretch(mark, row.stream, sheet.pinched.temperature)
    figure = drawing.figure()
    return Grid(figure, list(_openings(sheet, drawing, figure)))


def _as_stretch(mark: Mark, stream: Stream, pinch: float) -> None:
    """Draw as its load what was laid out as a temperature step. Its outlet stays only where it is a unit's inlet."""
    load, *outlet = mark.labels
    low, high = mark.shifted or (pinch, pinch)
    is_short_of_pinch = low > pinch + 1e-3 if stream.is_hot else high < pinch - 1e-3
    mark.kind, mark.labels = "stretch", outlet if is_short_of_pinch else []
    if mark.name != PASSED:
        mark.labels.append(dataclasses.replace(load, text=mark.name, colour=ACCENT, dy=-8.0))


def _path(sheet: Sheet, stream: Stream) -> list[Step]:
    """A stream's steps in order of flow, with one for each stretch that is not yet matched."""

    def stretch(side: str, load: float, share: float = 1.0) -> list[Step]:
        if abs(load) <= DONE * stream.duty:
            return []
        start = 0.0 if flows_to_pinch(stream, side) else stream.duty - load / share
        before, after = stream.curve.temperature([start, start + load / share]).tolist()
        size = sheet.pinched.problem.units.show(load, "kW", ",.4g" if 1 < load < 1000 else None)
        name = f"{size} to go" if load > 0 else PASSED
        return [TemperatureStep(name, after - before)]

    path: list[Step] = []
    for side in SIDES if stream.is_hot else SIDES[::-1]:
        steps, order = list(sheet.on(stream, side)), -1 if flows_to_pinch(stream, side) else 1
        if split := sheet.open_split(stream, side):
            branches = []
            for branch in split.branches:
                rest = stretch(side, sheet.branch_left(stream, side, branch), branch.fraction[0])
                branches.append(Branch(branch.fraction, [*branch.path[::order], *rest][::order]))
            steps[-1] = Split(branches)
        else:
            steps += stretch(side, sheet.left(stream, side))
        path += steps[::order]
    return path


def _rating(sheet: Sheet) -> Rating:
    """The rating, with each unit where the sheet has it, and with no credit for the stretches between."""
    problem = sheet.pinched.problem
    rating = evaluate(problem, sheet.network)
    states = dict(rating.states)
    for unit in sheet.units:
        hot, cold = sheet.spans.get((unit.hot, unit.name)), sheet.spans.get((unit.cold, unit.name))
        _, hot_side, cold_side = profile(problem, unit, 0, hot, cold)
        [state], approach = rating.states[unit.name], float((hot_side - cold_side).min())
        area = state.area if sheet.is_finished else 0.0
        states[unit.name] = (dataclasses.replace(state, hot_span=hot, cold_span=cold, approach=approach, area=area),)
    needs = {stream.name: stream.duty - sheet.used(sheet.path(stream)) for stream in problem.streams}
    return dataclasses.replace(rating, states=states, shortfalls=(needs,))


def _openings(sheet: Sheet, drawing: Drawing, figure: Figure) -> Iterator[Opening]:
    (left, right), (bottom, top) = figure.axes[0].get_xlim(), figure.axes[0].get_ylim()
    pinch = sheet.pinched.temperature
    bands = [band for at, band in zip(drawing.shifted_pinches, drawing.bands, strict=True) if abs(at - pinch) < 1e-3]
    for row in drawing.rows:
        stream = row.stream
        sides = [side for side in SIDES if sheet.left(stream, side)]
        middle = sum(bands[0]) / 2 if bands else drawing.width / 2
        for side in sides:
            ends = (0.0, middle) if side == "above" else (middle, drawing.width)
            start, end = ends if bands or len(sides) > 1 else (0.0, drawing.width)
            split = sheet.open_split(stream, side)
            names = [f"{stream.name}/{n + 1}" for n in range(len(split.branches))] if split else [stream.name]
            for lane, name in enumerate(names, row.lane):
                y = drawing.y[lane]
                xs = [(x - left) / (right - left) for x in (start + 1, end - 1)]
                ys = [(top - each) / (top - bottom) for each in (y + HALF_HEIGHT, y - HALF_HEIGHT)]
                yield Opening(name, stream, side, (xs[0], ys[0], xs[1], ys[1]))
