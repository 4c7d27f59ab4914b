"""An existing network as a table with a row for each unit, and back (the columns are in docs/retrofit.md)."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

from hentk.errors import InputError
from hentk.io.cells import Sheet, load_sheets
from hentk.io.tables.units import parse_unit
from hentk.network import Branch, Design, Network, Split, TemperatureStep, Unit
from hentk.network.structure import Step
from hentk.problem import Problem
from hentk.retrofit.comparison import Address, addressed
from hentk.retrofit.simulation import described

if TYPE_CHECKING:
    import pandas as pd

SIDES = ("hot", "cold")
BYPASS = "bypass"
COLUMNS = {
    "unit": ("name", "tag", "exchanger"),
    "period": (),
    "hot": ("hot_stream", "hot_side"),
    "cold": ("cold_stream", "cold_side"),
    "duty": ("load", "heat_load", "q"),
    "installed_area": ("area",),
    "u": (),
    "shells": (),
    "hot_position": ("hot_order",),
    "cold_position": ("cold_order",),
    "hot_fraction": (),
    "cold_fraction": (),
    "temperature_change": (),
}
QUANTITIES = {
    "duty": "duty",
    "installed_area": "area",
    "u": "h",
    "temperature_change": "temperature",
    "hot_fraction": "share",
    "cold_fraction": "share",
}


@dataclass(frozen=True)
class _Row:
    """One row, read by the meaning of its columns."""

    sheet: Sheet
    index: int
    columns: dict[str, tuple[int, float]]  # each meaning's column, and the factor to hentk's unit

    def text(self, meaning: str) -> str:
        return self.sheet.text(self.index, self.columns[meaning][0]) if meaning in self.columns else ""

    def number(self, meaning: str) -> float | None:
        if not self.text(meaning):
            return None
        column, factor = self.columns[meaning]
        return (self.sheet.number(self.index, column) or 0.0) * factor

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.sheet.place(self.index)}, {self.text('unit') or 'with no name'}: {cause}")


def read_table(
    source: Any, problem: Problem, *, sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> Network:
    """The network in a CSV, a workbook or a DataFrame with the columns `unit`, `hot`, `cold` and `duty`.

    `hot_position` and `cold_position` count along each stream from its supply: 3 is its third step, and 3a2 the
    second unit on branch a of a split there, whose share is in `hot_fraction` or `cold_fraction`. A row named
    "bypass" is an empty branch, and one with a `temperature_change` a fixed step. What was assumed is in `note`.

    >>> from hentk import Problem, Stream
    >>> problem = Problem([Stream("H", 150, 50, cp=2), Stream("C", 30, 150, cp=2)])
    >>> table = b"unit,hot,cold,duty,cold_position\\nE1,H,C,200,1\\nHU1,HU,C,40,2"
    >>> read_table(table, problem).paths
    {'H': ('E1',), 'C': ('E1', 'HU1')}
    """
    notes: list[str] = []
    rows = _rows(load_sheets(source, encoding=encoding, decimal=decimal), sheet, notes)
    items: dict[tuple[str, ...], dict[int, _Row]] = {}  # the rows of each unit, bypass or step, by period
    with_duties = any(row.text("duty") for row in rows)
    for row in rows:
        name = row.text("unit")
        if not name:
            raise row.error("the unit needs a name")
        if with_duties and all(map(row.text, SIDES)):
            if not row.text("duty"):
                raise row.error("its duty is missing; write 0 if it is bypassed")
            if len(problem.periods) > 1 and not row.text("period"):
                raise row.error("the problem has several periods, so a duty needs its period")
        place = [row.text(f"{side}{more}") for side in SIDES for more in ("", "_position")]
        own = items.setdefault((name, *place) if name.lower() == BYPASS else (name,), {})
        try:
            periods = [problem.period_index(row.text("period"))] if row.text("period") else range(len(problem.periods))
        except InputError as error:
            raise row.error(str(error)) from None
        for period in periods:
            if own.setdefault(period, row) is not row:
                raise row.error(f"it is already in {row.sheet.place(own[period].index)}")
    units: list[Unit] = []
    entries: dict[str, list[_Entry]] = {stream.name: [] for stream in problem.streams}
    for own in items.values():
        first = next(iter(own.values()))
        for row in own.values():
            for meaning in COLUMNS.keys() - {"period", "duty", "hot_fraction", "cold_fraction"}:
                if row.text(meaning) not in ("", first.text(meaning)):
                    raise row.error(f"its {meaning} differs from that in {row.sheet.place(first.index)}")
        step = _step(problem, first, own)
        units += [step] if isinstance(step, Unit) else []
        for side in SIDES:
            if first.text(side) in entries:
                fractions = [
                    own.get(period, first).number(f"{side}_fraction") for period in range(len(problem.periods))
                ]
                entry = _Entry(first, _address(first, side), step.name if isinstance(step, Unit) else step, fractions)
                entries[first.text(side)].append(entry)
    paths = {s.name: _path(_placed(problem, s.name, entries[s.name], notes), 0, s.name) for s in problem.streams}
    network = Network(units, paths, note=" ".join([*notes, *rows[0].sheet.notes]))
    described(problem, network)
    return network


def _rows(sheets: Sequence[Sheet], name: str | None, notes: list[str]) -> list[_Row]:
    """The rows under the one row of headings that names a unit and its two sides."""
    meanings = {other: meaning for meaning, others in COLUMNS.items() for other in (meaning, *others)}

    def heading(sheet: Sheet, row: int, column: int) -> tuple[str | None, str]:
        words, *measure = re.split(r"[\[(]", sheet.text(row, column), maxsplit=1)
        return meanings.get("_".join(re.findall(r"[^\W_]+", words.lower()))), "".join(measure).strip()[:-1]

    found = [
        (sheet, row)
        for sheet in sheets
        for row in range(min(len(sheet.rows), 30))
        if name in (None, sheet.name)
        and {"unit", "hot", "cold"} <= {heading(sheet, row, column)[0] for column in range(len(sheet.rows[row]))}
    ]
    if len(found) != 1:
        places = ", ".join(sheet.place(row) for sheet, row in found)
        how_many = f"several tables of units ({places}): name the sheet" if found else "no table of units"
        raise InputError(f"there is {how_many}. One has the headings unit, hot, cold and duty or installed_area")
    sheet, top = found[0]
    columns: dict[str, tuple[int, float]] = {}
    for column in range(len(sheet.rows[top])):
        meaning, measure = heading(sheet, top, column)
        if meaning in columns:
            raise InputError(f"{sheet.place(top, column)}: a second column for {meaning}")
        if meaning:
            columns[meaning] = column, _factor(measure, meaning, sheet.place(top, column))
        elif sheet.text(top, column):
            notes.append(f"Ignored: the column {sheet.text(top, column)!r}.")
    rows = [_Row(sheet, row, columns) for row in range(top + 1, len(sheet.rows)) if sheet.rows[row]]
    if not rows:
        raise InputError(f"there are no units under {sheet.place(top)}")
    return rows


def _factor(written: str, meaning: str, place: str) -> float:
    """What turns a column in the unit `written` into hentk's own."""
    if written in ("", "-") or meaning not in QUANTITIES:
        return 1.0
    measure = parse_unit(written)
    if measure is None or measure.quantity != QUANTITIES[meaning]:
        raise InputError(f"{place}: {written!r} is not a unit for {meaning}")
    return 0.01 if measure.quantity == "share" else measure.scale


def _step(problem: Problem, first: _Row, own: dict[int, _Row]) -> Unit | TemperatureStep | None:
    """What a name's rows describe; None is a bypass."""
    name, sides = first.text("unit"), [first.text(side) for side in SIDES]
    kinds = {s.name: s.kind for s in problem.streams} | {u.name: u.kind for u in problem.utilities}
    for side, given in zip(SIDES, sides, strict=True):
        if given and kinds.get(given) != side:
            raise first.error(f"{given!r} is {f'not {side}' if given in kinds else 'not a stream or a utility'}")
    if name.lower() == BYPASS or first.text("temperature_change"):
        if all(sides) or not any(sides) or "".join(sides) in problem.utility_by_name or first.text("duty"):
            raise first.error("a bypass or a temperature step names one process stream, and has no duty")
        return None if name.lower() == BYPASS else TemperatureStep(name, first.number("temperature_change") or 0.0)
    if not all(sides):
        raise first.error("a unit needs a hot and a cold side")
    duties = [own[p].number("duty") or 0.0 if p in own else 0.0 for p in range(len(problem.periods))]
    more: dict[str, Any] = {key: first.number(key) for key in ("installed_area", "u", "shells")}
    return Unit(name, sides[0], sides[1], duties, **more)


@dataclass(frozen=True)
class _Entry:
    """Something on a stream: a unit's name, a temperature step, or None for a bypass."""

    row: _Row
    address: Address
    step: str | TemperatureStep | None
    fractions: list[float | None]


def _address(row: _Row, side: str) -> Address:
    written = row.text(f"{side}_position").lower()
    if written and not re.fullmatch(r"\d{1,6}([a-z]\d{1,6})*[a-z]?", written, re.ASCII):
        raise row.error(f"{written!r} is not a position such as 3, or 3a2 on branch a of a split")
    parts = [int(part) if part.isdigit() else ascii_lowercase.index(part) for part in re.findall(r"\d+|[a-z]", written)]
    return tuple(parts if len(parts) % 2 or not parts else [*parts, 1])


def _placed(problem: Problem, stream: str, entries: list[_Entry], notes: list[str]) -> list[_Entry]:
    """The entries, with the order of the rows standing in where a stream has no positions at all."""
    if all(entry.address for entry in entries):
        return entries
    for entry in entries:
        if not entry.address and (entry.step is None or any(other.address for other in entries)):
            raise entry.row.error(f"its position on {stream} is missing")
    ordered = entries if any(entry.row.text("hot") == stream for entry in entries) else entries[::-1]
    ordered = sorted(ordered, key=lambda entry: any(entry.row.text(side) in problem.utility_by_name for side in SIDES))
    if len(entries) > 1:
        names = ", ".join(entry.row.text("unit") for entry in ordered)
        notes.append(f"{stream} has no positions, so the rows were read from the hot end, utilities last: {names}.")
    return [_Entry(entry.row, (n,), entry.step, entry.fractions) for n, entry in enumerate(ordered)]


def _path(entries: Sequence[_Entry], depth: int, stream: str) -> list[Step]:
    path: list[Step] = []
    for position in sorted({entry.address[depth] for entry in entries}):
        here = [entry for entry in entries if entry.address[depth] == position]
        if any(len(entry.address) == depth + 1 for entry in here):
            if len(here) > 1:
                raise here[1].row.error(f"it has the position of {here[0].row.text('unit')} on {stream}")
            if not depth and (here[0].step is None or set(here[0].fractions) - {None, 1.0}):
                raise here[0].row.error(f"a bypass or a fraction belongs on a branch of {stream}, such as 2b")
            path += [here[0].step] if here[0].step else []
            continue
        letters = sorted({entry.address[depth + 1] for entry in here})
        branches = [[entry for entry in here if entry.address[depth + 1] == letter] for letter in letters]
        given = [_fractions(branch, depth + 3, stream) for branch in branches]
        if given.count(None) > 1:
            raise branches[given.index(None)][0].row.error(f"its branch of {stream} needs a fraction")
        rest = [1 - sum(each[p] for each in given if each) for p in range(len(here[0].fractions))]
        path.append(Split(Branch(f or rest, _path(b, depth + 2, stream)) for f, b in zip(given, branches, strict=True)))
    return path


def _fractions(branch: Sequence[_Entry], length: int, stream: str) -> list[float] | None:
    """A branch's share of its split, which any row directly on it may give."""
    stated = [e for e in branch if len(e.address) == length and any(each is not None for each in e.fractions)]
    for entry in stated:
        if entry.fractions != stated[0].fractions or not all(f is not None and 0 <= f <= 1 for f in entry.fractions):
            raise entry.row.error(f"its branch of {stream} needs one fraction, from 0 to 1, in every period")
    return [each or 0.0 for each in stated[0].fractions] if stated else None


def as_table(problem: Problem, network: Network | Design) -> "pd.DataFrame":
    """A network as the table that `read_table` reads: a start for describing one's own."""
    import pandas as pd

    network = described(problem, network)[0]
    rows: dict[object, dict[str, Any]] = {
        unit.name: {"unit": unit.name}
        | {key: getattr(unit, key) for key in (*SIDES, "duty", "installed_area", "u", "shells")}
        for unit in network.units
    }
    for stream in problem.streams:
        for address, step, fraction in _listed(network.paths.get(stream.name, ())):
            if isinstance(step, str):
                row = rows[step]
            else:
                own = {"unit": step.name, "temperature_change": step.change} if step else {"unit": BYPASS}
                row = rows[stream.name, address] = own | {stream.kind: stream.name}
            position = "".join(ascii_lowercase[part] if n % 2 else str(part + 1) for n, part in enumerate(address))
            row |= {f"{stream.kind}_position": position, f"{stream.kind}_fraction": fraction}
    several = len(problem.periods) > 1
    table = pd.DataFrame(
        {key: value[p] if isinstance(value, tuple) else value for key, value in row.items()}
        | {"period": period.name if several else None}
        for row in rows.values()
        for p, period in enumerate(problem.periods)
    )
    return table.reindex(columns=list(COLUMNS)).dropna(axis="columns", how="all")


def _listed(path: Sequence[Step]) -> Iterator[tuple[Address, str | TemperatureStep | None, tuple[float, ...] | None]]:
    """Each row's address, step and fraction. A bypass row holds that of a branch with no unit of its own."""
    fractions: dict[Address, tuple[float, ...]] = {}
    for address, step in addressed(path):
        if not isinstance(step, Split):
            yield address, step, fractions.get(address[:-1])
            continue
        if len(step.branches) > len(ascii_lowercase):
            raise InputError(f"a table names branches a to z, and a split has {len(step.branches)}")
        for number, branch in enumerate(step.branches):
            fractions[(*address, number)] = branch.fraction
            if all(isinstance(each, Split) for each in branch.path):
                yield (*address, number, len(branch.path)), None, branch.fraction
