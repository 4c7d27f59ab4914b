"""A table of existing units: its columns, what each row describes, and a network written as one."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

from hentk.errors import InputError
from hentk.io.tables import Row, Term, Vocabulary
from hentk.network import Split, TemperatureStep, Unit
from hentk.network.structure import Step
from hentk.problem import Problem
from hentk.retrofit.comparison import Address, addressed
from hentk.retrofit.existing import Existing, described

if TYPE_CHECKING:
    import pandas as pd

SIDES = ("hot", "cold")
TEMPERATURES = ("hot_in", "hot_out", "cold_in", "cold_out")
MEASURED = ("duty", *TEMPERATURES)
BUILT = ("installed_area", "u", "fouling", "shells")  # the same in every period
BYPASS = "bypass"
WRITTEN: tuple[str, ...] = (
    "unit",
    "period",
    *SIDES,
    "duty",
    *BUILT,
    "hot_position",
    "cold_position",
    "hot_fraction",
    "cold_fraction",
)
WRITTEN += ("temperature_change", "hot_out", "cold_out")

Place = tuple[float, ...]  # an address as it is written, in which a position may be any number


def _side_terms(side: str) -> dict[str, Term]:
    def temperature(end: str, words: str) -> Term:
        forms = "{0} {1}, {1} {0}, {0} {1} temperature, {0} {1} temp, {1} temperature {0}, {0} temperature {1}"
        forms += ", T {0} {1}, {0} T {1}, T {1} {0}, T{0[0]} {1}"
        headings = [forms.format(side, word) for word in words.split()]
        return Term(f"{side} {end} temperature", "temperature", "degC", headings=", ".join(headings))

    return {
        side: Term(
            f"{side} side", headings=f"{side} stream, {side} side, {side} fluid, {side} side stream, {side} service"
        ),
        f"{side}_in": temperature("inlet", "in inlet"),
        f"{side}_out": temperature("outlet", "out outlet exit"),
        f"{side}_position": Term(
            f"{side} position", headings=f"{side} order, {side} sequence, position {side}, {side} pos"
        ),
        f"{side}_fraction": Term(
            f"{side} fraction", "share", headings=f"{side} split, {side} split fraction, {side} share"
        ),
    }


VOCABULARY = Vocabulary(
    "table of units",
    {
        "unit": Term(
            "name of the unit",
            headings="name, tag, exchanger, heat exchanger, hx, item, equipment, match",
            loose="id, no",
        ),
        "period": Term("period", headings="season", loose="case, scenario"),
        **_side_terms("hot"),
        **_side_terms("cold"),
        "duty": Term("duty", "duty", "kW", headings="load, heat load, heat duty, q, measured duty"),
        "installed_area": Term(
            "area", "area", "m2", headings="area, a, surface, surface area, existing area, total area"
        ),
        "u": Term(
            "U",
            "h",
            "kW/m2K",
            headings="clean u, u clean, design u, u design, u value, overall u, overall coefficient, ohtc, htc",
        ),
        "fouling": Term(
            "fouling", "fouling", "m2K/kW", headings="rf, rd, fouling resistance, fouling factor, dirt factor"
        ),
        "shells": Term("number of shells", "none", headings="shells in series, number of shells, no of shells"),
        "stage": Term("stage", "none", headings="stage number, stage no"),
        "temperature_change": Term("temperature change", "temperature", "K", difference=True),
    },
    needs=[{"unit", "hot", "cold"}],
)


@dataclass(frozen=True)
class Item:
    """A unit, a temperature step or a bypass (None), with its `sides` and its first `row`.

    `readings` holds the numbers of each period by column. It is None where the item has no row for the period.
    """

    row: Row
    name: str
    sides: Mapping[str, str]
    step: Unit | TemperatureStep | None
    readings: tuple[Mapping[str, float] | None, ...]

    def reading(self, meaning: str, period: int) -> float | None:
        """One number of one period, if it is stated."""
        return (self.readings[period] or {}).get(meaning)

    def place(self, side: str) -> Place:
        """Its position on one side, such as (3, 0, 2) for 3a2; empty if none is stated."""
        written = self.row.texts.get(f"{side}_position", "").lower().replace(" ", "")
        if re.fullmatch(r"\d{1,6}[.,]\d+", written):
            return (float(written.replace(",", ".")),)
        if written not in ("", "-") and not re.fullmatch(r"\d{1,6}([a-z]\d{1,6})*[a-z]?", written, re.ASCII):
            raise self.error(f"{written!r} is not a position such as 3, or 3a2 on branch a of a split")
        parts = [int(p) if p.isdigit() else ascii_lowercase.index(p) for p in re.findall(r"\d+|[a-z]", written)]
        return tuple(parts if len(parts) % 2 or not parts else [*parts, 1])

    def error(self, cause: str) -> InputError:
        """The error for its row."""
        return _error(self.row, cause)


def _error(row: Row, cause: str) -> InputError:
    return InputError(f"{row.place()}, {row.texts.get('unit') or 'with no name'}: {cause}")


def _known(written: str, names: Sequence[str]) -> str:
    """The one of these names that is written, whatever its case and spaces; or else what is written."""

    def folded(name: str) -> str:
        return re.sub(r"[\s_-]+", "", name.casefold())

    alike = [name for name in names if folded(name) == folded(written)]
    return alike[0] if written not in names and len(alike) == 1 else written


def items_of(rows: Sequence[Row], problem: Problem) -> list[Item]:
    """What the rows describe, in their order. A row that names no period stands for every period."""
    names, grouped = [period.name for period in problem.periods], dict[tuple[str, ...], dict[int, Row]]()
    labels = [row.texts.get("period") or _sheet_period(row, names) for row in rows]
    for row, label in zip(rows, labels, strict=True):
        if not (name := row.texts.get("unit")):
            raise _error(row, "the unit needs a name")
        if len(names) > 1 and any(labels) and not label and row.values.keys() & MEASURED:
            raise _error(row, "other rows name their periods, so a duty or a temperature needs its period")
        try:
            periods = [problem.period_index(_known(label, names))] if label else range(len(names))
        except InputError as error:
            raise _error(row, str(error)) from None
        place = [row.texts.get(f"{side}{more}", "") for side in SIDES for more in ("", "_position")]
        own = grouped.setdefault((name, *place) if name.lower() == BYPASS else (name,), {})
        for period in periods:
            if own.setdefault(period, row) is not row:
                raise _error(row, f"it is already in {own[period].place()}")
    return [_item(problem, own) for own in grouped.values()]


def _sheet_period(row: Row, periods: Sequence[str]) -> str:
    """The period after which a row's sheet or table is named, if there are several."""
    titles = (_known(title or "", periods) for title in (row.table.title, row.table.sheet.name))
    return next((title for title in titles if title in periods and len(periods) > 1), "")


def _item(problem: Problem, own: Mapping[int, Row]) -> Item:
    first, built = next(iter(own.values())), dict[str, Any]()
    for row in own.values():
        for meaning in (*SIDES, "hot_position", "cold_position"):
            if row.texts.get(meaning, "").casefold() not in ("", first.texts.get(meaning, "").casefold()):
                raise _error(row, f"its {meaning} differs from that in {first.place()}")
        for meaning in row.values.keys() & {*BUILT, "stage", "temperature_change"}:
            if built.setdefault(meaning, row.values[meaning]) != row.values[meaning]:
                raise _error(row, f"its {meaning} differs from that in {first.place()}")
        if row.values.get("duty", 0) < 0:
            raise _error(row, "its duty is negative")
    name, kinds = first.texts["unit"], problem.kinds
    sides = {side: _known(text, list(kinds)) for side in SIDES if (text := first.texts.get(side, "")) not in ("", "-")}
    for side, given in sides.items():
        if kinds.get(given) != side:
            known = ", ".join(each for each, kind in kinds.items() if kind == side)
            cause = f"not {side}" if given in kinds else f"not a stream or a utility; the {side} ones are {known:.200}"
            raise _error(first, f"{given!r} is {cause}")
    readings = tuple(own[p].values if p in own else None for p in range(len(problem.periods)))
    ends = [first.values.get(f"{side}_{end}") for side in sides for end in ("in", "out")]
    if len(sides) == 1 and ends[0] is not None and ends[1] is not None and "duty" not in first.values:
        built.setdefault("temperature_change", ends[1] - ends[0])
    if name.lower() == BYPASS or "temperature_change" in built:
        if len(sides) != 1 or problem.utility_by_name.keys() & sides.values() or "duty" in first.values:
            raise _error(first, "a bypass or a temperature step names one process stream, and has no duty")
        step = None if name.lower() == BYPASS else TemperatureStep(name, built["temperature_change"])
        return Item(first, name, sides, step, readings)
    if len(sides) != 2:
        raise _error(first, "a unit needs a hot and a cold side")
    duties = [(each or {}).get("duty", 0.0) for each in readings]
    try:
        unit = Unit(name, sides["hot"], sides["cold"], duties, **{key: built.get(key) for key in BUILT})
    except InputError as error:
        raise InputError(f"{first.place()}, {error}") from None
    return Item(first, name, sides, unit, readings)


def as_table(problem: Problem, network: Existing) -> "pd.DataFrame":
    """A network as the table that `read_table` reads: a start for describing one's own."""
    import pandas as pd

    network = described(problem, network)[0]
    rows: dict[object, dict[str, Any]] = {
        unit.name: {"unit": unit.name}
        | {key: getattr(unit, key) for key in (*SIDES, "duty", "installed_area", "u", "fouling", "shells")}
        for unit in network.units
    }
    for unit in (unit for unit in network.units if unit.utility_outlet):
        rows[unit.name]["hot_out" if unit.hot in problem.utility_by_name else "cold_out"] = unit.utility_outlet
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
    return table.reindex(columns=list(WRITTEN)).dropna(axis="columns", how="all")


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
