"""A stream table to type in. It keeps whatever is typed, and says what is wrong only when asked for its problem."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import ipywidgets as ui
import traitlets

from hentk.errors import InputError
from hentk.problem import Problem, Stream
from hentk.problem.units import OWN, Units

PAGE = 12  # rows on show at a time, so that a table of any length opens at once
COLUMNS = {
    "name": "Name",
    "t_supply": "Supply [°C]",
    "t_target": "Target [°C]",
    "cp": "CP [kW/K]",
    "duty": "or duty [kW]",
    "h": "h [kW/m²K]",
    "kind": "Hot or cold",
}
MEASURES = {"t_supply": "°C", "t_target": "°C", "cp": "kW/K", "duty": "kW", "h": "kW/m²K"}


@dataclass(frozen=True)
class Row:
    """The text in a row's cells, and the stream that it began as, which may hold more than the cells can say."""

    period: str
    cells: Mapping[str, str]
    original: Stream | None = None
    units: Units = OWN  # of the cells

    @property
    def is_blank(self) -> bool:
        """Whether nothing is typed in it."""
        return not any(text.strip() for text in self.cells.values())


def cells_of(stream: Stream, units: Units = OWN) -> dict[str, str]:
    """A stream as text: by its CP where that is constant, and otherwise by its duty."""
    span = abs(stream.t_supply - stream.t_target)
    by_cp = span > 0 and stream.curve.is_linear
    figures = {"t_supply": stream.t_supply, "t_target": stream.t_target, "h": stream.h}
    figures |= {"cp": stream.duty / span if by_cp else None, "duty": None if by_cp else stream.duty}
    texts = {key: "" if x is None else f"{units.convert(x, MEASURES[key]):.7g}" for key, x in figures.items()}
    return {"name": stream.name, **texts, "kind": "" if span else stream.kind}


def typed_number(text: str, where: str) -> float | None:
    """The number in a text box, with a decimal point or comma; None if it is empty."""
    text = text.strip().replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"{where}: {text!r} may have a decimal comma or a thousands mark: write it without one")
    try:
        value = float(text.replace(",", ".")) if text else None
    except ValueError:
        value = math.nan
    if value is not None and not math.isfinite(value):
        raise InputError(f"{where}: {text!r} is not a number")
    return value


def stream_from(row: Row, where: str) -> Stream:
    """The stream that a row describes. One whose Cp varies keeps its curve, and a new CP or duty scales it."""
    cells, original = row.cells, row.original
    before = cells_of(original, row.units) if original else {}
    if original and cells == before:
        return original
    typed: dict[str, Any] = {}
    for column, unit in MEASURES.items():
        value = typed_number(cells[column], f"{where}, {row.units.heading(COLUMNS[column])}")
        typed[column] = None if value is None else row.units.to_own(value, unit)
    typed |= {"name": cells["name"].strip(), "kind": cells["kind"].strip().lower() or None}
    try:
        unshown = {key: getattr(original, key) for key in ("dt_contribution", "soft", "zone")} if original else {}
        stream = Stream(**typed, **unshown)
        if not original or original.curve.is_linear:
            return stream
        curved = original.replace(**{key: value for key, value in typed.items() if key not in ("cp", "duty")})
        resized = (cells["cp"], cells["duty"]) != (before["cp"], before["duty"])
        return curved.scaled(stream.duty / curved.duty) if resized else curved
    except InputError as error:
        raise InputError(f"{where}: {row.units.text(str(error))}") from None


def _hints(row: Row) -> dict[str, str]:
    """What follows from a row, to show in grey in the cells that it leaves empty."""
    try:
        stream = stream_from(row, "")
    except InputError:
        return {}
    span = abs(stream.t_supply - stream.t_target)
    cp = f"{row.units.convert(stream.duty / span, 'kW/K'):.6g}" if span else " "
    return {"kind": stream.kind, "duty": f"{row.units.convert(stream.duty, 'kW'):.6g}", "cp": cp}


def edited_problem(problem: Problem, rows: Sequence[Row], emat: float) -> tuple[Problem, list[str]]:
    """The problem with these rows for its streams, and notes on anything else that had to go."""
    periods = []
    for period in problem.periods:
        place = f"Period {period.name}, row" if len(problem.periods) > 1 else "Row"
        own = enumerate((row for row in rows if row.period == period.name), 1)
        streams = [stream_from(row, f"{place} {number}") for number, row in own if not row.is_blank]
        names = {stream.name for stream in streams}
        absent = [name for name in (*period.absent, *period.by_name) if name not in names]
        periods.append(dataclasses.replace(period, streams=streams, absent=absent if len(problem.periods) > 1 else ()))
    kinds = {stream.name: stream.kind for period in periods for stream in period.streams}
    gone = {stream.name for stream in problem.streams if kinds.get(stream.name) != stream.kind}
    kept = problem.restrictions.among(problem.kinds.keys() - gone)
    costs = tuple(each for each in problem.match_costs if gone.isdisjoint((each.hot, each.cold)))
    is_whole = (kept, costs) == (problem.restrictions, problem.match_costs)
    notes = [] if is_whole else [f"The restrictions on {', '.join(sorted(gone))} no longer apply, nor any match costs."]
    if tuple(periods) == problem.periods and emat == problem.emat:
        return problem, notes
    return problem.replace(periods=periods, emat=emat, restrictions=kept, match_costs=costs, published=()), notes


class StreamTable(ui.VBox):
    """The streams of one period at a time, as text boxes. `value` holds the rows of all periods."""

    value = traitlets.Tuple()

    def __init__(self, problem: Problem) -> None:
        self._period, self._units = problem.periods[0].name, problem.units
        self._filling = False
        box, small = ui.Layout(width="auto", margin="1px"), ui.Layout(width="32px", margin="1px", padding="0")
        self._lines: list[ui.GridBox] = []
        for line in range(PAGE):
            texts = [ui.Text(continuous_update=False, layout=box) for _ in COLUMNS]
            for column, text in zip(COLUMNS, texts, strict=True):
                text.observe(lambda change, line=line, column=column: self._typed(line, column, change.new), "value")
            remove = ui.Button(icon="trash", tooltip="Remove this stream", layout=small)
            remove.on_click(lambda _, line=line: self.remove(self._first + line))
            self._lines.append(self._line([ui.Label(layout=box), *texts, remove]))
        add = ui.Button(description="Add a stream", icon="plus")
        add.on_click(lambda _: self.add())
        self._page = ui.Dropdown(description="Rows", layout={"width": "220px"})
        self._page.observe(lambda _: self._fill(), "value")
        heading = self._line([ui.Label(self._units.heading(text), layout=box) for text in ("", *COLUMNS.values())])
        super().__init__([heading, *self._lines, ui.HBox([add, self._page])])
        self.value = tuple(
            Row(p.name, cells_of(s, self._units), s, self._units) for p in problem.periods for s in p.streams
        )
        self._fill()

    def _line(self, cells: list[ui.Widget]) -> ui.GridBox:
        widest = 95 if self._units == OWN else 135
        columns = f"34px minmax(70px, 150px) repeat({len(COLUMNS) - 1}, minmax(50px, {widest}px)) 36px"
        return ui.GridBox(cells, layout={"grid_template_columns": columns})

    @property
    def _positions(self) -> list[int]:
        return [position for position, row in enumerate(self.value) if row.period == self._period]

    @property
    def _first(self) -> int:
        return self._page.value or 0

    def show_period(self, name: str) -> None:
        """Turn to another period's streams."""
        self._period = name
        self._fill(0)

    def edit(self, row: int, **cells: object) -> None:
        """Type in a row of the period on show, counted from 0. A CP clears the duty, and a duty the CP."""
        for column in cells.keys() - COLUMNS.keys():
            raise InputError(f"the table has no column {column!r}; it has {', '.join(COLUMNS)}")
        texts = {column: str(value) for column, value in cells.items()}
        if texts.get("cp") or texts.get("duty"):
            texts = {"cp": "", "duty": ""} | texts
        rows, position = list(self.value), self._positions[row]
        rows[position] = dataclasses.replace(rows[position], cells={**rows[position].cells, **texts})
        self.value = tuple(rows)
        self._fill()

    def add(self) -> None:
        """Add an empty row, and turn to it."""
        self.value = (*self.value, Row(self._period, dict.fromkeys(COLUMNS, ""), units=self._units))
        self._fill(len(self._positions))

    def remove(self, row: int) -> None:
        """Remove a row of the period on show, counted from 0."""
        position = self._positions[row]
        self.value = self.value[:position] + self.value[position + 1 :]
        self._fill()

    def _typed(self, line: int, column: str, text: str) -> None:
        if not self._filling:
            self.edit(self._first + line, **{column: text})

    def _fill(self, turn_to: int | None = None) -> None:
        if self._filling:
            return
        self._filling = True
        try:
            rows = [self.value[position] for position in self._positions]
            wanted = min(self._first if turn_to is None else turn_to, max(len(rows) - 1, 0))
            starts = range(0, max(len(rows), 1), PAGE)
            self._page.options = [(f"{start + 1} to {min(start + PAGE, len(rows))}", start) for start in starts]
            self._page.value = wanted - wanted % PAGE
            self._page.layout.display = None if len(starts) > 1 else "none"
            for index, line in enumerate(self._lines, self._first):
                line.layout.display = None if index < len(rows) else "none"
                if index < len(rows):
                    line.children[0].value = str(index + 1)
                    hints = _hints(rows[index])
                    for column, text in zip(COLUMNS, line.children[1:], strict=False):
                        text.value, text.placeholder = rows[index].cells[column], hints.get(column, " ")
        finally:
            self._filling = False
