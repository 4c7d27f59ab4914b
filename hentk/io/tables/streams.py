"""Process streams from rows: their kinds, sizes, segments and Cp curves."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from hentk.errors import InputError
from hentk.io.tables.roles import missing_size
from hentk.io.tables.rows import Row
from hentk.io.tables.table import Notes
from hentk.io.tables.vocabulary import MEANINGS
from hentk.io.tables.words import FLAGS
from hentk.problem import Stream
from hentk.problem.curve import integral
from hentk.problem.stream import DUTY_AGREEMENT, JOIN_TOLERANCE

Piece = tuple[float, float, tuple[float, ...]]


def is_off(row: Row) -> bool:
    """Whether a row says that its stream does not run: it has no numbers, or no flow."""
    sizes = [row.values[meaning] for meaning in ("cp", "duty", "flow") if meaning in row.values]
    if sizes:
        return not any(sizes) or (row.values.get("flow") == 0 and not row.values.get("duty"))
    return not row.polynomial and row.values.keys() <= {"duration", "start", "end", "h", "emat", "dt_contribution"}


def is_cp_row(row: Row) -> bool:
    """Whether a row gives Cp at one temperature, or between two that are not the stream's own."""
    return bool(row.values.keys() & {"temperature", "t_low", "t_high"})


def density_of(row: Row, meaning: str, usual: float | None = None) -> float:
    """The density [kg/m³] that turns a row's volume of this meaning into a mass."""
    density = row.values.get("density") or 1000 * row.values.get("gravity", 0.0) or usual
    if not density:
        raise row.fault(meaning, f"its {meaning} is by volume, so it needs a column 'Density [kg/m3]' or 'SG'")
    if density < 20 and "density" in row.values and not row.table.by_meaning["density"].unit:
        raise row.fault("density", f"{density:g} could be in kg/m3 or in kg/L: write the unit in the heading")
    return density


def to_mass_flow(row: Row) -> None:
    """Turn a flow by volume, or by moles where the heat is by mass, into kg/s."""
    if row.values.get("flow") and "molar_mass" in row.table.by_meaning and "flow" in row.units:
        row.values["flow"] *= row.need("molar_mass")
        del row.units["flow"]
    if row.values.get("flow") and "flow" in row.units and row.units["flow"].quantity == "volume_flow":
        if row.values.keys() & {"cp", "duty"} and not row.values.keys() & {"density", "gravity"}:
            del row.values["flow"]
        else:
            row.values["flow"] *= density_of(row, "flow")
        del row.units["flow"]


def direction(row: Row) -> str:
    """The kind that a row's temperatures show; empty where it stays at one."""
    supply, target = row.need("t_supply"), row.need("t_target")
    return "hot" if supply > target else "cold" if supply < target else ""


def check_marked_kind(row: Row, how: str = "marked") -> None:
    """Refuse a row whose temperatures contradict its kind."""
    if row.kind in ("hot", "cold") and direction(row) not in ("", row.kind):
        verb = "cools" if row.kind == "cold" else "heats up"
        ends = f"{row.values['t_supply']:g} °C ({row.place('t_supply')}) to {row.values['t_target']:g} °C"
        raise row.fault("kind", f"it is {how} {row.kind} but {verb} from {ends}. Swap them, or change its kind")


def settle_kinds(rows: Sequence[Row], kind: str | None, notes: Notes) -> None:
    """Give each row its kind from its temperatures, its mark, the sign of its load, or the segment beside it."""
    for row in rows:
        if row.is_range and row.kind and direction(row) != row.kind:
            row.values |= {"t_supply": row.values["t_target"], "t_target": row.values["t_supply"]}
        elif row.is_range and not row.kind and not any(direction(each) == "hot" for each in rows):
            raise row.fault("temperature", "a range does not show which way it runs: add a column 'kind'")
        check_marked_kind(row)
        if kind and row.kind not in ("", kind):
            raise row.fault("kind", f"it is marked {row.kind}, but every stream here must be {kind}")
        row.kind = row.kind or kind or direction(row)
        check_marked_kind(row, "to be")
    signs = _sign_convention(rows, notes)
    for row in rows:
        if not row.kind and "duty" in row.values:
            row.kind = signs.get(row.values["duty"] > 0, "")
    for order in (rows, rows[::-1]):
        for beside, row in pairwise(order):
            names = {row.texts.get("name"), beside.texts.get("name")}
            joined = row.values["t_supply"] in (beside.values["t_supply"], beside.values["t_target"])
            if not row.kind and joined and len(names - {None}) == 1:
                row.kind = beside.kind
    for row in rows:
        if not row.kind:
            raise row.fault(
                "t_target",
                f"it stays at {row.values['t_supply']:g} °C, so it could boil or condense: "
                "add a column 'kind' that says hot or cold",
            )


def _sign_convention(rows: Sequence[Row], notes: Notes) -> dict[bool, str]:
    """The kind that a positive and a negative load stand for, if loads are signed."""
    loaded = [row for row in rows if row.kind and row.values.get("duty")]
    if not any(row.values.get("duty", 0) < 0 for row in rows):
        return {}
    hot_positive = [row for row in loaded if (row.values["duty"] > 0) == (row.kind == "hot")]
    hot_negative = [row for row in loaded if (row.values["duty"] > 0) != (row.kind == "hot")]
    if hot_positive and hot_negative:
        negative = [row for row in loaded if row.values["duty"] < 0]
        odd = min(negative, hot_positive, hot_negative, key=len)[0]
        raise odd.fault(
            "duty",
            f"the duty of this {odd.kind} stream is {'negative' if odd.values['duty'] < 0 else 'positive'}, which "
            "the other rows contradict: make all duties positive, or give hot and cold streams opposite signs",
        )
    if not loaded:
        return {}
    positive, negative_kind = ("hot", "cold") if hot_positive else ("cold", "hot")
    notes.append(f"Loads are signed: positive for {positive} streams, negative for {negative_kind}.")
    return {True: positive, False: negative_kind}


def in_flow_order(rows: Sequence[Row]) -> list[Row]:
    """Segments of one kind from supply to target."""
    return sorted(rows, key=lambda row: row.values["t_supply"] + row.values["t_target"], reverse=rows[0].kind == "hot")


def gap(first: Row, second: Row) -> float:
    """How far [K] a segment starts past the end of the one before; negative where they overlap."""
    step = second.values["t_supply"] - first.values["t_target"]
    return 0.0 if abs(step) <= JOIN_TOLERANCE else -step if first.kind == "hot" else step


def gap_fault(first: Row, second: Row, advice: str = "") -> InputError:
    """The error for two segments that do not meet."""
    ends = f"one ends at {first.values['t_target']:g} °C and the next starts at {second.values['t_supply']:g} °C"
    what = "leave a gap" if gap(first, second) > 0 else "overlap"
    return second.fault("t_supply", f"its segments {what}: {ends}{advice}")


def build_stream(name: str, rows: Sequence[Row], cp_rows: Sequence[Row], notes: Notes) -> Stream:
    """The stream in one row or in several segments, with any rows of Cp data that go with it."""
    for row in (*rows, *cp_rows):
        row.name = name
        for meaning in row.values.keys() & {"cp", "flow", "specific_heat", "h"}:
            if row.values[meaning] < 0 or (row.values[meaning] == 0 and meaning == "h"):
                raise row.fault(meaning, f"the {MEANINGS[meaning].name} must be positive, not {row.values[meaning]:g}")
    if len(rows) > 1 and cp_rows:
        raise cp_rows[0].fault("", "it has both segments and Cp data: give one or the other")
    _check_basis([*cp_rows, *rows])
    flows = {row.values["flow"] for row in rows if "flow" in row.values}
    flow = flows.pop() if len(flows) == 1 else None
    pieces: list[Piece] = []  # in kW/K
    latent = []
    for row in rows:
        row_flow = row.values.get("flow", flow)
        if not direction(row):
            latent.append((row.values["t_supply"], _latent_duty(row, row_flow)))
        else:
            pieces += _curve(row, cp_rows, row_flow) if cp_rows else [_piece(row, row_flow)]
    first, last = rows[0], rows[-1]
    size: dict[str, Any] = {"latent": latent}
    molar = any(column.measure and column.measure.molar for column in first.table.columns)
    if len(pieces) == 1 and len(pieces[0][2]) == 1 and not cp_rows:
        size["cp"] = pieces[0][2][0]
    elif pieces:
        size["flow"] = per = flow if flow and not molar else 1.0
        size["cp_pieces"] = [(low, high, tuple(c / per for c in poly)) for low, high, poly in pieces]
    if cp_rows and first.values.get("duty"):
        size["duty"] = abs(first.values["duty"])
    try:
        stream = Stream(name, first.values["t_supply"], last.values["t_target"], kind=first.kind, **size, **_own(rows))
    except InputError as error:
        raise InputError(f"{first.place()}: {error}") from None
    return _with_mean_film(stream, rows, notes) if len(rows) > 1 else stream


def _check_basis(rows: Sequence[Row]) -> None:
    """A stream's flow and the heat in each unit of it are both by mass, or both by moles."""
    flowing = [row for row in rows if row.values.get("flow")]
    for row in rows if flowing else ():
        flow = (row if "flow" in row.values else flowing[0]).units.get("flow")  # none, once it is turned into kg/s
        for meaning, unit in row.units.items():
            if unit.quantity in ("specific_heat", "latent_heat") and unit.molar != bool(flow and flow.molar):
                cause = f"its flow and its {MEANINGS[meaning].name} mix moles with mass"
                raise row.fault(meaning, f"{cause}: give both by mass, or both by kmol or Nm³")


def _own(rows: Sequence[Row]) -> dict[str, Any]:
    numbers = {
        meaning: max((row.values[meaning] for row in rows if meaning in row.values), default=None)
        for meaning in ("h", "dt_contribution")
    }
    marked = [rows[0], *(row for row in rows[1:] if "soft" in row.texts)]  # a blank follows the first segment
    is_soft = [FLAGS.get(row.texts.get("soft", "").casefold(), False) for row in marked]
    if len(set(is_soft)) > 1:
        raise rows[0].fault("soft", "only some of its segments are soft: give that part a name of its own")
    return numbers | {"soft": any(is_soft), "zone": rows[0].texts.get("zone")}


def _with_mean_film(stream: Stream, rows: Sequence[Row], notes: Notes) -> Stream:
    if len({row.values["dt_contribution"] for row in rows if "dt_contribution" in row.values}) > 1:
        notes.append(f"The segments of {stream.name!r} differ in ΔT contribution: the largest is used for all.")
    films = [(row.values["h"], row) for row in rows if "h" in row.values]
    if len({h for h, _ in films}) < 2:
        return stream
    duties = [build_stream(stream.name, [row], [], notes).duty if "duty" not in row.values else abs(row.values["duty"])
              for _, row in films]  # fmt: skip
    mean = sum(duties) / sum(duty / h for duty, (h, _) in zip(duties, films, strict=True))
    notes.append(f"The segments of {stream.name!r} differ in h: their mean resistance by duty gives {mean:.4g} kW/m²K.")
    return stream.replace(h=mean)


def _latent_duty(row: Row, flow: float | None) -> float:
    by_flow = abs(flow * row.values["latent_heat"]) if flow and "latent_heat" in row.values else None
    duty = abs(row.values.get("duty", 0.0)) or by_flow
    if not duty:
        raise row.fault("duty", f"it stays at {row.values['t_supply']:g} °C, so it needs a duty: a CP says nothing")
    if by_flow and abs(by_flow - duty) > DUTY_AGREEMENT * duty:
        raise row.fault("duty", f"the duty is {duty:g} kW, but its flow and latent heat give {by_flow:g} kW")
    return duty


def _capacities(row: Row, flow: float | None) -> dict[str, tuple[float, ...]]:
    """Each CP [kW/K] that a row gives, by the column that gives it."""
    found: dict[str, tuple[float, ...]] = {}
    if row.polynomial:
        if row.per_flow and not flow:
            raise row.fault("flow", "its specific heat needs a flow")
        factor = flow if flow and row.per_flow is not False else 1.0
        found["cp0" if "cp0" in row.values else "specific_heat" if row.per_flow else "cp"] = tuple(
            factor * c for c in row.polynomial
        )
    if "cp" in row.values:
        column = row.table.by_meaning["cp"]
        either = row.table.subject == "cp" and not column.unit and "specific_heat" in column.heading.meanings
        if either and flow:
            column.remark = "or specific heat in kJ/kg K, for a stream that has a flow"
        found["cp"] = (row.values["cp"] * (flow if either and flow else 1.0),)
    if "specific_heat" in row.values and flow is not None:
        found["specific_heat"] = (flow * row.values["specific_heat"],)
    return found


def _piece(row: Row, flow: float | None) -> Piece:
    """A row's CP [kW/K] over its range. Every way that the row gives it must agree."""
    low, high = sorted((row.values["t_supply"], row.values["t_target"]))
    found = _capacities(row, flow)
    if "duty" in row.values:
        found["duty"] = (abs(row.values["duty"]) / (high - low),)
    if flow and row.values.get("latent_heat"):
        if found.keys() - {"duty"} and "latent" in row.table.by_meaning["latent_heat"].label.lower():
            raise row.fault(
                "latent_heat", "give the phase change a row of its own, at its temperature, under this name"
            )
        found["latent_heat"] = (flow * abs(row.values["latent_heat"]) / (high - low),)
    if not found:
        has = row.table.by_meaning
        if not has.keys() & {"cp", "duty", "specific_heat", "cp0", "latent_heat"}:
            raise missing_size(row.table)
        lacking = "flow" if "specific_heat" in row.values else next(m for m in MEANINGS if m in has and _sizes(m))
        raise row.fault(lacking, f"the {MEANINGS[lacking].name} is missing")
    (used, poly), *others = found.items()
    duty = integral(poly, low, high)
    for meaning, other in others:
        if abs((differing := integral(other, low, high)) - duty) > DUTY_AGREEMENT * differing:
            raise row.fault(
                meaning,
                f"the {MEANINGS[meaning].name} gives {differing:,.6g} kW, but the {MEANINGS[used].name} in "
                f"{row.place(used)} gives {duty:,.6g} kW. Correct one, state a unit (--unit), or leave out the "
                "one that is wrong, with columns={'HEADING': 'ignore'} (--column HEADING=ignore)",
            )
    return low, high, poly


def _sizes(meaning: str) -> bool:
    return meaning in ("cp", "specific_heat", "duty", "latent_heat", "cp0")


def _curve(row: Row, cp_rows: Sequence[Row], flow: float | None) -> list[Piece]:
    """CP [kW/K] from rows of pieces, or straight between measured points."""
    if not is_cp_row(row) and _capacities(row, flow):
        raise row.fault("", f"it has a Cp here and another in {cp_rows[0].place()}: give one or the other")
    pieces, points = [], []
    for each in cp_rows:
        poly = next(iter(_capacities(each, each.values.get("flow", flow)).values()), None)
        if poly is None:
            if "specific_heat" in each.values:
                raise row.fault("flow", f"its specific heat in {each.place('specific_heat')} needs a flow")
            raise each.fault("specific_heat", "the Cp is missing")
        if "temperature" in each.values:
            points.append((each.values["temperature"], poly[0]))
        else:
            pieces.append((each.need("t_low"), each.need("t_high"), poly))
    if points and pieces:
        raise cp_rows[0].fault("", "it has both measured points and pieces of Cp: give one or the other")
    if pieces:
        return pieces
    try:
        made = Stream.from_points(row.name, row.values["t_supply"], row.values["t_target"], flow=1.0, points=points)
    except InputError as error:
        raise InputError(f"{cp_rows[0].place()}: {error}") from None
    return list(made.cp_pieces)
