"""What a grid diagram says: the marks and labels along each stream of a network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hentk.network.rating import TARGET_TOLERANCE, Rating
from hentk.network.structure import IDLE, Network, Split, Step, TemperatureStep, width
from hentk.network.walk import after_step
from hentk.plots.grid_layout import FONT_SIZE, Label, Mark
from hentk.plots.style import COLD, HOT, INK, MUTED, degrees, number, text_width
from hentk.problem import Problem, Stream
from hentk.targeting.cascade import shift

RADIUS = 9.5  # pt
SLANT = 5.0  # pt: half the run of a branch as it leaves its stream
ABOVE, BELOW = 7.5, -17.0  # pt from a lane to the middle of a temperature, and of a duty
NAME_SIZE = 7.5
LONGEST_NAME = 40


def one_line(name: str, longest: int = LONGEST_NAME) -> str:
    """A name fit for a label."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in name).split())
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"


@dataclass(frozen=True)
class View:
    """A rated network as one diagram shows it. With no `period`, it shows only what holds in every period."""

    problem: Problem
    network: Network
    rating: Rating
    period: int | None
    show: str
    dt_min: float

    def running(self, name: str) -> Stream | None:
        """A stream as it is in the period shown, if it runs then."""
        return None if self.period is None else self.problem.periods[self.period].by_name.get(name)

    def is_idle(self, unit: str) -> bool:
        """Whether a unit has no duty in what is shown."""
        duties = self.network.by_name[unit].duty
        return max(duties if self.period is None else [duties[self.period]]) <= IDLE

    def shown(self, value: float, unit: str) -> str:
        """A value in one of hentk's own units as a bare number in the problem's."""
        converted = self.problem.units.convert(value, unit)
        return degrees(converted) if unit == "°C" else number(converted)

    def size_text(self, name: str) -> str:
        """What stands under a unit: its duty or its area."""
        unit = self.network.by_name[name]
        if self.show == "duties":
            duty = unit.duty[self.period or 0]
            return "idle" if abs(duty) <= IDLE else self.shown(duty, "kW")
        needed, installed = self.rating.area(name), unit.installed_area
        if math.isinf(needed):
            return "∞"
        if installed is None:
            return self.shown(needed, "m²")
        added = f" + {self.shown(needed - installed, 'm²')}" if needed > installed * 1.001 else ""
        return self.shown(installed, "m²") + added


class Row:
    """One stream's lanes and marks. Its branches take the lanes below its own."""

    def __init__(self, view: View, stream: Stream, lane: int) -> None:
        self.view, self.lane = view, lane
        self.running = view.running(stream.name)
        self.stream = self.running or stream
        self.is_absent = view.period is not None and self.running is None
        self.colour = MUTED if self.is_absent else HOT if stream.is_hot else COLD
        self.path = view.network.paths.get(stream.name, ())
        self.lanes = width(self.path)
        self.marks: list[Mark] = []
        self.splits: list[tuple[Mark, Mark]] = []
        self._links: list[tuple[Mark, Mark]] = []  # upstream, downstream
        self._walk(self.path, lane, 0.0, None)
        for upstream, downstream in self._links:
            left, right = (upstream, downstream) if stream.is_hot else (downstream, upstream)
            right.after = [*right.after, left]

    def _walk(self, path: Sequence[Step], lane: int, heat: float, last: Mark | None) -> tuple[float, Mark | None]:
        for position, step in enumerate(path, 1):
            before = heat
            if isinstance(step, Split):
                heat, mark = self._split(step, lane, heat, last)
            else:
                heat, mark = self._unit(step, lane) if isinstance(step, str) else self._step(step, lane, heat)
                self._add(mark, last)
            last = mark
            if not self.running:
                continue
            inlet, outlet = self.running.curve.temperature([before, heat]).tolist()
            if not isinstance(step, Split):
                by = shift(self.running, self.view.dt_min)
                mark.shifted = min(inlet, outlet) + by, max(inlet, outlet) + by
            is_end = path is self.path and position == len(path)
            if heat != before and not (is_end and abs(outlet - self.running.t_target) < 10 * TARGET_TOLERANCE):
                mark.labels.append(self._downstream(self.view.shown(outlet, "°C"), mark, lane, self.colour))
        return heat, last

    def _add(self, mark: Mark, *upstream: Mark | None) -> Mark:
        self.marks.append(mark)
        self._links += [(each, mark) for each in upstream if each]
        return mark

    def _downstream(self, text: str, mark: Mark, lane: int, colour: str) -> Label:
        sign, align = (1, "left") if self.stream.is_hot else (-1, "right")
        return Label(text, lane, sign * (mark.half_width + 3), ABOVE, align, colour, FONT_SIZE - 0.5)

    def _unit(self, name: str, lane: int) -> tuple[float, Mark]:
        view, is_hot = self.view, self.stream.is_hot
        unit = view.network.by_name[name]
        utility = view.problem.utility_by_name.get(unit.cold if is_hot else unit.hot)
        colour = MUTED if view.is_idle(name) else INK
        state = view.rating.states[name][view.period or 0]
        mark = Mark("unit", name, [lane], RADIUS)
        if is_hot or utility:
            mark.half_width = max(RADIUS, text_width(one_line(name), NAME_SIZE) / 2 + 2.5)
            mark.labels.append(Label(one_line(name), lane, colour=colour, size=NAME_SIZE))
        if not is_hot or utility:
            text = view.size_text(name)
            more = [f"{unit.shells} shells"] if (unit.shells or 1) > 1 else []
            if utility and utility.has_free_outlet and view.period is not None and not view.is_idle(name):
                outlet = state.cold_out if is_hot else state.hot_out
                more.insert(0, f"{one_line(utility.name)} to {view.problem.units.show(outlet, '°C')}")
            elif utility and sum(other.kind == utility.kind for other in view.problem.utilities) > 1:
                more.insert(0, one_line(utility.name))
            text += f" ({', '.join(more)})" if more else ""
            mark.labels.append(Label(text, lane, dy=BELOW, colour=colour))
        span = state.hot_span if is_hot else state.cold_span
        return span.end if span else 0.0, mark

    def _step(self, step: TemperatureStep, lane: int, heat: float) -> tuple[float, Mark]:
        change = self.view.problem.units.show(step.change, "K", "+.4g")
        label = Label(f"{one_line(step.name)} {change}", lane, dy=BELOW, colour=MUTED, size=NAME_SIZE)
        return after_step(self.stream.curve, heat, step), Mark("step", step.name, [lane], 6.0, [label])

    def _split(self, split: Split, lane: int, heat: float, last: Mark | None) -> tuple[float, Mark]:
        lanes = [lane]
        for branch in split.branches[:-1]:
            lanes.append(lanes[-1] + width(branch.path))
        # "fork" is the left end and "join" the right, whichever way the stream flows.
        kinds = ("fork", "join") if self.stream.is_hot else ("join", "fork")
        start, end = (Mark(kind, "", lanes, SLANT) for kind in kinds)
        self._add(start, last)
        mixed, ends = 0.0, []
        for branch, own in zip(split.branches, lanes, strict=True):
            fraction = branch.fraction[self.view.period or 0]
            if self.running:
                start.labels.append(self._downstream(f"{100 * fraction:.3g}%", start, own, MUTED))
            outlet, final = self._walk(branch.path, own, heat, start)
            mixed += fraction * outlet
            ends.append(final)
        self.splits.append((start, end) if self.stream.is_hot else (end, start))
        return mixed, self._add(end, *ends)


def stream_rows(view: View) -> tuple[list[Row], int]:
    """A row for each stream, hot above cold, with exchangers' sides paired; and the empty lane between the two."""
    rows: list[Row] = []
    lane = 0
    for stream in (*view.problem.hot_streams, *view.problem.cold_streams):
        rows.append(Row(view, stream, lane + (not stream.is_hot)))
        lane += rows[-1].lanes
    sides: dict[str, Mark] = {}
    for mark in (mark for row in rows for mark in row.marks if mark.kind == "unit"):
        if (other := sides.setdefault(mark.name, mark)) is not mark:
            mark.partner, other.partner = other, mark
    return rows, sum(row.lanes for row in rows if row.stream.is_hot)
