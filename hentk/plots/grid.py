"""The grid diagram: hot streams run to the right, cold streams to the left, and a match joins two circles."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hentk.errors import InputError
from hentk.network.rating import APPROACH_TOLERANCE, evaluate
from hentk.network.structure import Network
from hentk.plots.grid_canvas import Canvas
from hentk.plots.grid_layout import FONT_SIZE, Mark, arrange
from hentk.plots.grid_marks import BELOW, RADIUS, SLANT, Row, View, one_line, stream_rows
from hentk.plots.style import ACCENT, COLD, GOOD, HOT, INK, MUTED, new_figure, text_width
from hentk.problem import Problem, checks
from hentk.targeting.cascade import Pinch, period_targets, shift

LEAST_WIDTH = 440.0  # pt, of the streams
COMFORTABLE_WIDTH = 700.0  # pt: a narrower drawing is enlarged a little
LARGEST_SIDE = 100.0  # inch: a larger drawing is scaled down
MOST_PINCHES = 4
CHANNEL = 5.0  # pt between the level runs of bent matches
FILLS = {"process": "white", "heater": "#fbe0dc", "cooler": "#dcebf8"}
EDGES = {"process": INK, "heater": HOT, "cooler": COLD}
HALO, FAULT, BAND, CAPTION = "#f8d27a", "#e0218a", "#f0f7f2", "#5f6570"


def grid_diagram(
    problem: Problem,
    network: Network,
    *,
    period: int | str | None = None,
    show: str = "duties",
    area_method: str = "integrated",
    highlight: Iterable[str] = (),
    title: str | None = None,
    dt_min: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw a network, which may be unfinished or infeasible.

    `show` is "duties" [kW], of one `period` (the first by default), or "areas" [m²], the largest that any period
    needs. `highlight` names units to mark. The pinch is that of the problem at `dt_min` [K], its `emat` by
    default. The figure grows with the network; on a given `ax` the drawing is scaled to fit instead.
    """
    if show not in ("duties", "areas"):
        raise InputError(f"show must be 'duties' or 'areas', not {show!r}")
    marked = {network.unit(name).name for name in ([highlight] if isinstance(highlight, str) else highlight)}
    several = len(problem.periods) > 1
    index = None if several and period is None and show == "areas" else problem.period_index(period or 0)
    dt_min = problem.emat if dt_min is None else checks.number(dt_min, "dt_min", at_least=0)
    view = View(problem, network, evaluate(problem, network, area_method), index, show, dt_min)
    if title is None and several:
        title = "All periods" if index is None else f"Period {problem.periods[index].name}"
    return Drawing(view, marked).figure(title, ax)


class Drawing:
    """Lays a view out, with the streams from x = 0 to `width` and from y = 0 down to `bottom`, and draws it."""

    def __init__(self, view: View, marked: set[str]) -> None:
        self.view, self.marked, self.canvas, self.units = view, marked, Canvas(), view.problem.units
        self.rows, self.middle = stream_rows(view)
        self.marks = [mark for row in self.rows for mark in row.marks]
        self.pinches = _pinches(view)
        self.shifted_pinches = [pinch.hot - view.dt_min / 2 for pinch in self.pinches]
        lanes = 1 + sum(row.lanes for row in self.rows)
        used, bands = arrange(self.marks, lanes, self.middle, self.shifted_pinches)
        stretch = max(1.0, LEAST_WIDTH / used)
        for mark in self.marks:
            mark.x *= stretch
        self.width = used * stretch
        self.bands = [(start * stretch, end * stretch) for start, end in bands]
        self.matches = [(m, m.partner) for m in self.marks if m.partner and m.lanes[0] < self.middle]
        self.bent = [hot for hot, cold in self.matches if hot.x != cold.x]
        self.y, self.bottom = self._heights(lanes)
        self.key: dict[str, None] = {}  # what the caption must explain, in order

    def _heights(self, lanes: int) -> tuple[list[float], float]:
        deep = {label.lane for mark in self.marks for label in mark.labels if label.dy == BELOW}
        heights, y = [], 0.0
        for lane in range(lanes):
            above, below = (4.0, 4 + CHANNEL * len(self.bent)) if lane == self.middle else (17.0, 14.0)
            heights.append(y - above)
            y -= above + below + 9 * (lane in deep)
        return heights, y

    def figure(self, title: str | None = None, ax: Axes | None = None) -> Figure:
        """The drawing on `ax`, or filling a figure of its own."""
        left, right, bottom, top = self.finish(title)
        if ax is None:
            zoom = min(max(COMFORTABLE_WIDTH / (right - left), 1.0), 1.25)
            scale = min(zoom / 72, LARGEST_SIDE / max(right - left, top - bottom))
            figure = new_figure((right - left) * scale, (top - bottom) * scale)
            figure.set_layout_engine(None)
            ax = figure.add_axes((0, 0, 1, 1))
        self.canvas.show_on(ax, left, right, bottom, top)
        return cast(Figure, ax.figure.figure)

    def finish(self, title: str | None) -> tuple[float, float, float, float]:
        """Draw everything, and return the left, right, bottom and top of it."""
        for row in self.rows:
            self._stream(row)
        for hot, cold in self.matches:
            self._match(hot, cold)
        for mark in self.marks:
            self._mark(mark)
        left, right = self._margins()
        top = self._pinch_lines(left, right)
        if title:
            self.canvas.text((left, top + 8), one_line(title, 200), "left", size=11)
            right = max(right, left + text_width(one_line(title, 200), 11))
            top += 18
        return left - 8, right + 8, self._caption(left, right) - 4, top + 4

    def _stream(self, row: Row) -> None:
        y, (start, end) = self.y[row.lane], self._extent(row)
        style = "--" if row.is_absent else "-"
        tip, back = (end, end - 8) if row.stream.is_hot else (start, start + 8)
        self.canvas.line([(start if row.stream.is_hot else end, y), (back, y)], row.colour, 1.5, style=style)
        self.canvas.polygon([(tip, y), (back, y + 3.2), (back, y - 3.2)], row.colour)
        for a, b in ((0.0, start), (end, self.width)):
            if b > a:
                self.canvas.line([(a, y), (b, y)], MUTED, 0.5, style=":")
        for fork, join in row.splits:
            level = self.y[fork.lanes[0]]
            for low in (self.y[lane] for lane in fork.lanes[1:]):
                corners = [(fork.x - SLANT, level), (fork.x + SLANT, low), (join.x - SLANT, low)]
                self.canvas.line([*corners, (join.x + SLANT, level)], row.colour, 1.5, style=style)
        if row.is_absent:
            self.key["Grey dashed streams do not run in this period."] = None

    def _extent(self, row: Row) -> tuple[float, float]:
        """A stream that lies on one side of a pinch stops there."""
        start, end = 0.0, self.width
        if row.running:
            by = shift(row.running, self.view.dt_min)
            low, high = sorted((row.running.t_supply + by, row.running.t_target + by))
            for pinch, band in zip(self.shifted_pinches, self.bands, strict=True):
                if low < high <= pinch + 1e-6:
                    start = max([start, *(x for x in band if all(mark.x > x for mark in row.marks))])
                elif high > low >= pinch - 1e-6:
                    end = min([end, *(x for x in band if all(mark.x < x for mark in row.marks))])
        return start, end

    def _is_too_close(self, name: str) -> bool:
        states = self.view.rating.states[name]
        shown = states if self.view.period is None else [states[self.view.period]]
        return any(s.approach < self.view.problem.emat - APPROACH_TOLERANCE or math.isinf(s.area) for s in shown)

    def _pen(self, name: str) -> tuple[str, str]:
        if self._is_too_close(name):
            emat = self.units.show(self.view.problem.emat, "K")
            self.key[f"Pink units have a temperature cross, or under {emat} of approach."] = None
            return FAULT, "-"
        if self.view.is_idle(name):
            return MUTED, "--"
        unit = self.view.network.by_name[name]
        return EDGES[self.view.problem.unit_kind(unit.hot, unit.cold)], "-"

    def _match(self, hot: Mark, cold: Mark) -> None:
        points = [(hot.x, self.y[hot.lanes[0]]), (cold.x, self.y[cold.lanes[0]])]
        if hot in self.bent:
            level = self.y[self.middle] - CHANNEL * (self.bent.index(hot) + 0.5)
            points[1:1] = [(hot.x, level), (cold.x, level)]
        colour, style = self._pen(hot.name)
        self.canvas.line(points, colour, style=style, layer=4)
        if hot.name in self.marked:
            self.canvas.line(points, HALO, 5.0, layer=1)

    def _mark(self, mark: Mark) -> None:
        x, y = mark.x, self.y[mark.lanes[0]]
        if mark.kind == "step":
            corners = [(x + dx * mark.half_width, y + dy * 6) for dx, dy in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
            self.canvas.polygon(corners, "#eeeeee", edge=MUTED, layer=5)
        elif mark.kind == "unit":
            unit = self.view.network.by_name[mark.name]
            colour, style = self._pen(mark.name)
            fill = FILLS[self.view.problem.unit_kind(unit.hot, unit.cold)]
            if mark.name in self.marked:
                self.canvas.capsule((x, y), mark.half_width + 3, RADIUS + 3, "none", HALO, layer=1)
                fill = HALO if mark.partner else fill
            self.canvas.capsule((x, y), mark.half_width, RADIUS, colour, fill, style=style)
        for label in mark.labels:
            at = (x + label.dx, self.y[label.lane] + label.dy)
            self.canvas.text(at, label.text, label.align, label.colour, label.size)

    def _margins(self) -> tuple[float, float]:
        """Columns on either side: names, end temperatures, CPs, and the duty that a stream still needs."""
        rows, view, scale = self.rows, self.view, self.units.temperature
        ends = [sorted((r.running.t_supply, r.running.t_target)) if r.running else None for r in rows]
        left = self._column(0.0, -1, scale, [view.shown(pair[1], "°C") if pair else "" for pair in ends])
        left = self._column(left, -1, "", [one_line(row.stream.name) for row in rows])
        right = self._column(self.width, 1, scale, [view.shown(pair[0], "°C") if pair else "" for pair in ends])
        capacities = [_capacity(row) for row in rows]
        right = self._column(right, 1, "CP", capacities, MUTED)
        if any(capacities):
            mean = " (≈ marks a mean)" if "≈" in "".join(capacities) else ""
            self.key[f"CP in {self.units.label('kW/K')}{mean}."] = None
        needs, spares = [], []
        for row in rows:
            need = view.rating.shortfalls[view.period or 0][row.stream.name] if row.running else 0.0
            text = view.shown(need, "kW") if abs(need) > 1e-3 * row.stream.duty else ""
            is_spare = row.stream.soft and need > 0
            needs.append("" if is_spare else text)
            spares.append(text if is_spare else "")
        if any(spares):
            self.key["A soft stream need not reach its target; what it leaves is unused."] = None
        right = self._column(right, 1, f"{self.units.duty} unused", spares, MUTED)
        return left, self._column(right, 1, f"{self.units.duty} to go", needs, ACCENT)

    def _column(self, edge: float, side: int, heading: str, texts: Sequence[str], colour: str | None = None) -> float:
        if not any(texts):
            return edge
        room = max(text_width(text, FONT_SIZE) for text in (heading, *texts))
        x = edge + side * (8 + room) if side > 0 or not heading else edge - 8
        align = "right" if heading else "left"
        if heading:
            self.canvas.text((x, 2), heading, align, MUTED)
        for row, text in zip(self.rows, texts, strict=True):
            if text:
                self.canvas.text((x, self.y[row.lane]), text, align, colour or (row.colour if heading else INK))
        return edge + side * (8 + room)

    def _pinch_lines(self, left: float, right: float) -> float:
        top = 8.0
        for pinch, (start, end) in zip(self.pinches, self.bands, strict=True):
            for x in {start, end}:
                self.canvas.line([(x, 4), (x, self.bottom)], GOOD, 1.0, style="--", layer=1)
            if end > start:
                self.canvas.polygon([(start, 4), (end, 4), (end, self.bottom), (start, self.bottom)], BAND, layer=0)
                self.key["Units that span the pinch lie in the green band."] = None
            hot, cold = self.view.shown(pinch.hot, "°C"), self.units.show(pinch.cold, "°C")
            text = f"Pinch {hot} / {cold} at ΔTmin {self.units.show(self.view.dt_min, 'K')}"
            half = text_width(text, FONT_SIZE) / 2
            self.canvas.text((min(max((start + end) / 2, left + half), right - half), top + 6), text, colour=GOOD)
            top += 12
        return top

    def _caption(self, left: float, right: float) -> float:
        sizes = f"duty in {self.units.duty}" if self.view.show == "duties" else f"area in {self.units.area}"
        if self.view.show == "areas" and any(" + " in self.view.size_text(name) for name in self.view.rating.states):
            sizes += ", installed + added"
        text = " ".join([f"Under each unit: {sizes}. Red units are heaters, blue are coolers.", *self.key])
        y = self.bottom - 8
        for line in textwrap.wrap(text, int((right - left) / 4.2)):
            self.canvas.text((left, y), line, "left", CAPTION, 7.5)
            y -= 11
        return y + 4


def _pinches(view: View) -> tuple[Pinch, ...]:
    if view.period is None:
        return ()
    pinches = period_targets("", view.problem.periods[view.period].streams, view.dt_min).pinches
    return pinches if len(pinches) <= MOST_PINCHES else (pinches[0], pinches[-1])


def _capacity(row: Row) -> str:
    stream = row.running
    if not stream or stream.t_supply == stream.t_target:
        return ""
    mean = stream.duty / abs(stream.t_supply - stream.t_target)
    return ("" if stream.curve.is_linear else "≈") + row.view.shown(mean, "kW/K")
