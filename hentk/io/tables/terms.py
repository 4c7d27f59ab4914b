"""Cost laws, match costs, shells and restrictions from a workbook's other rows and its settings."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from hentk.errors import InputError
from hentk.io.tables.rows import Row
from hentk.io.tables.subjects import LAW, match_rule
from hentk.io.tables.table import Notes
from hentk.io.tables.units import Measure
from hentk.io.tables.vocabulary import MEANINGS
from hentk.io.tables.words import BLANKS
from hentk.problem import CostLaw, MatchCost, Restrictions, Shells, Stream

MAX_OVERSHOOT = 10.0  # K
MIN_FRACTION = 0.05
MIN_DUTY = 0.01  # of the smallest stream's duty
ANY = {"", "any", "all", "*", *BLANKS}
FINANCE = ("annual_factor", "interest", "life")

Settings = Mapping[str, tuple[float, str, Measure]]  # each value in hentk's unit, its place, and its written unit


def approach_of_contributions(streams: Sequence[Stream], notes: Notes) -> float | None:
    """The minimum approach [K] that the streams' own ΔT contributions allow, if every stream has one."""
    hot, cold = ([s.dt_contribution or 0.0 for s in streams if s.kind == kind] for kind in ("hot", "cold"))
    if not hot or not cold or any(stream.dt_contribution is None for stream in streams):
        return None
    approach = min(hot) + min(cold)
    notes.append(f"Minimum approach assumed: {approach:g} K, the smallest hot and cold ΔT contributions together.")
    return approach


def cost_laws(rows: Sequence[Row], settings: Settings, notes: Notes) -> dict[str, CostLaw]:
    """The laws for exchangers, heaters and coolers, as arguments of Problem."""
    laws = {"cost": _law(settings, notes)} if settings.keys() & {"fixed", "area"} else {}
    for row in rows:
        if not row.values:
            continue
        label = row.texts.get("label", "").casefold()
        heater, cooler = re.search(r"heater|heating|hot util|\bhu\b", label), re.search(r"cool|cold util|\bcu\b", label)
        keys = [key for key, found in (("heater_cost", heater), ("cooler_cost", cooler)) if found] or ["cost"]
        own = {key: (value, row.place(), row.units[key]) for key, value in row.values.items()}
        law = _law({key: settings[key] for key in settings.keys() & set(FINANCE)} | own, notes)
        for key in ["cost"] if len(keys) == 2 and "exchanger" in label else keys:
            if laws.setdefault(key, law) != law:
                raise row.fault("", "a second, different cost law: label the rows exchanger, heater and cooler")
    for key in (*FINANCE, "exponent") if not laws else ():
        if key in settings:
            notes.warn(
                f"The {MEANINGS[key].name} in {settings[key][1]} is not used, since no fixed cost or area cost is "
                "given, and the cost of a unit that is assumed is yearly already."
            )
    return laws


def _law(given: Settings, notes: Notes) -> CostLaw:
    values = {key: given[key][0] for key in given.keys() & LAW}
    _, place, unit = given.get("area") or given.get("fixed") or next(iter(given.values()))
    if (factor := _annual_factor(given, unit, place, notes)) is not None:
        values["annual_factor"] = factor
    try:
        law = CostLaw(**values)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if unit.per_area != 1:  # c (A in ft²)^n, not (c per ft²) A^n
        law = dataclasses.replace(law, area=law.area * unit.per_area ** (law.exponent - 1))
    if lacking := [key for key in ("fixed", "area", "exponent", "annual_factor") if key not in values]:
        taken = ", ".join(f"{MEANINGS[key].name} {getattr(law, key):g}" for key in lacking)
        notes.append(f"Not given in the cost law, and taken as: {taken}.")
    return law


def _annual_factor(given: Settings, unit: Measure, place: str, notes: Notes) -> float | None:
    """As stated, or the capital recovery factor i / (1 - (1 + i)^-n), at an interest rate i over n years."""
    stated = given["annual_factor"][0] if "annual_factor" in given else None
    if unit.yearly or "life" not in given:
        if stated is None and (unused := [key for key in ("interest", "life") if key in given]):
            why = "the costs are yearly already" if unit.yearly else "no plant life is given"
            notes.warn(f"The {MEANINGS[unused[0]].name} in {given[unused[0]][1]} is not used, since {why}.")
        if stated is None and unit.currency and not unit.yearly:
            notes.warn(
                f"The costs in {place} are charged in full every year. If they are purchase costs, give an annual "
                "factor, or an interest rate and a plant life."
            )
        return stated
    years, there, _ = given["life"]
    rate, _, rate_unit = given.get("interest", (0.0, "", Measure("")))
    # 8 is a percentage, and so is 0.08 under "%": a spreadsheet stores a cell that shows 8 % so.
    rate = rate / 100 if rate >= 1 else rate * 100 if rate_unit.scale != 1 and rate < 0.004 else rate
    if years <= 0 or years > 1000 or rate < 0:
        raise InputError(f"{there}: the plant life must be from 0 to 1,000 years, and the interest rate not negative")
    factor = rate / (1 - (1 + rate) ** -years) if rate > 1e-9 else 1 / years
    text = f"{factor:.4g}, from {100 * rate:g} % interest over {years:g} years"
    if stated is None:
        (notes.append if "interest" in given else notes.warn)(f"Annual factor: {text}.")
    elif not math.isclose(stated, factor, rel_tol=0.02):
        notes.warn(f"The annual factor is {stated:g} as stated, and not {text}.")
    return factor if stated is None else stated


def _side(row: Row, kind: str, kinds: Mapping[str, str]) -> str | None:
    """The stream or utility on one side of a row of matches; None stands for any."""
    written = row.texts.get(kind, "")
    if written not in kinds and written.casefold() in ANY:
        return None
    name = written if written in kinds else next((n for n in kinds if n.casefold() == written.casefold()), written)
    if kinds.get(name) != kind:
        raise row.fault(kind, f"{written!r} is not a {kind} stream or utility")
    return name


def match_costs(pairs: Sequence[Row], rows: Sequence[Row], kinds: Mapping[str, str]) -> list[MatchCost]:
    """The costs in a table of pairs, and the factors that streams and utilities carry for all their matches."""
    found = []
    for row in (*pairs, *(row for row in rows if row.values.get("factor", 1) != 1 and row.name in kinds)):
        if row.values:
            own = row.table.subject != "matches"
            hot, cold = (
                (row.name if kinds[row.name] == kind else None) if own else _side(row, kind, kinds)
                for kind in ("hot", "cold")
            )
            fixed = row.values.get("piping", 0.0) + row.values.get("fixed", 0.0)
            try:
                found.append(MatchCost(hot, cold, factor=row.values.get("factor", 1.0), fixed=fixed))
            except InputError as error:
                raise InputError(f"{row.place()}: {error}") from None
    return list(dict.fromkeys(found))


def shells(settings: Settings) -> Shells | None:
    """Units are built of shells where either of their limits is given."""
    given = {key: settings[key][0] for key in settings.keys() & {"min_ft", "max_area"}}
    return Shells(**given) if given else None


def restrictions(
    rows: Sequence[Row], pairs: Sequence[Row], kinds: Mapping[str, str], settings: Settings, streams: Sequence[Stream]
) -> Restrictions:
    """The matches that rows forbid or require, and the limits on units and branches."""
    matches: dict[str, list[tuple[str, str]]] = {"forbidden": [], "required": []}
    for row in rows:
        for meaning in row.texts.keys() & matches.keys():
            text = row.texts[meaning]
            others = [text] if text in kinds else [part.strip(" '\"[]") for part in re.split(r"[,;\n]", text)]
            for other in (name for name in others if name and name.casefold() not in BLANKS and row.name in kinds):
                if kinds.get(other, kinds[row.name]) == kinds[row.name]:
                    raise row.fault(meaning, f"{other!r} is not a stream or a utility of the other kind")
                matches[meaning].append((row.name, other) if kinds[row.name] == "hot" else (other, row.name))
    for row in pairs:
        if rule := match_rule(row.table):
            hot, cold = (_side(row, kind, kinds) for kind in ("hot", "cold"))
            if hot is None or cold is None:
                raise row.fault("", f"a {rule} match names both its streams")
            matches[rule].append((hot, cold))
    keys = ("max_units", "max_branches", "max_overshoot", "min_fraction", "min_duty")
    limits: dict[str, Any] = {key: settings[key][0] for key in keys if key in settings}
    names = [stream.name for stream in streams]
    for key, rest in (("max_branches", ("hot", "cold")), ("max_overshoot", names)):
        if own := {row.name: row.values[key] for row in rows if key in row.values and row.name in names}:
            limits[key] = (dict.fromkeys(rest, limits[key]) if key in limits else {}) | own
    return Restrictions(forbidden=matches["forbidden"], required=matches["required"], **limits)


def with_default_rules(given: Restrictions, streams: Sequence[Stream], notes: Notes) -> Restrictions:
    """A table describes a real plant, so its designs keep the rules for branches and units even where it is silent."""
    duty = float(f"{MIN_DUTY * min(stream.duty for stream in streams):.1g}")
    defaults = {
        "max_overshoot": (MAX_OVERSHOOT, f"a branch passes its target by at most {MAX_OVERSHOOT:g} K (Max overshoot)"),
        "min_fraction": (MIN_FRACTION, f"a branch carries at least {MIN_FRACTION:.0%} of its stream (Min fraction)"),
        "min_duty": (duty, f"a unit passes at least {duty:g} kW (Min duty)"),
    }
    if lacking := {key: default for key, default in defaults.items() if getattr(given, key) is None}:
        notes.append(f"Default rules for designs: {'; '.join(text for _, text in lacking.values())}.")
    if isinstance(own := given.max_overshoot, Mapping):
        given = given.replace(max_overshoot={stream.name: own.get(stream.name, MAX_OVERSHOOT) for stream in streams})
    return given.replace(**{key: value for key, (value, _) in lacking.items()})
