"""Assays and blends as tables, in CSV files and workbooks."""

import copy
import dataclasses
import re
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path

from hentk.crude.assay import LIGHT_ENDS, WATER_DENSITY, Assay
from hentk.errors import InputError
from hentk.io.cells import Sheet, load_sheets
from hentk.io.tables import Reading, Row, Term, Vocabulary, read_table


def _phrases(*parts: str) -> str:
    """Every way to take one word from each part, as a term's headings; "-" is no word."""
    return ",".join(" ".join(words).replace("-", "") for words in product(*(part.split() for part in parts)))


def _percentages(bases: str) -> str:
    first, last = "- cumulative cum total", "- distilled yield recovered recovery evaporated off vaporised vaporized"
    either = f"- {bases}"
    orders = [(first, either, "- percent pct fraction", last), (first, "- percent pct fraction", last, "- by", either)]
    return ",".join(
        _phrases(*order) for order in (*orders, (either, "cumulative cum", last), ("percent", either, last))
    )


def _temperatures(names: str) -> str:
    return ",".join((_phrases("- astm", names, "- t temp temperature curve"), _phrases("t temp temperature", names)))


CURVES = {"tbp": "TBP", "d86": "D86", "d1160": "D1160"}
SHARES = ("volume", "mass")
ENDS = {"ibp": 0.0, "initial boiling point": 0.0, "fbp": 100.0, "ep": 100.0, "final boiling point": 100.0}
BY_MASS = re.compile(r"(?<![a-z])(wt|mass|weight|m/m|w/w)(?![a-z])", re.IGNORECASE)
BY_VOLUME = re.compile(r"(?<![a-z])(l?vol|volume|lv|v/v)(?![a-z])", re.IGNORECASE)
OF_THE_CURVE = re.compile(r"tbp|boiling|distil|yield|curve|cumulative|basis|d ?2892", re.IGNORECASE)
OTHER_NAMES = {
    "methane": "c1",
    "ethane": "c2",
    "propane": "c3",
    "isobutane": "i-butane,ic4",
    "butane": "n-butane,nc4,normal butane",
    "isopentane": "i-pentane,ic5",
    "pentane": "n-pentane,nc5,normal pentane",
}
SETTINGS = {
    "api": Term("API gravity", "none", headings="api gravity,gravity api,degrees api,deg api", loose="gravity"),
    "sg": Term("specific gravity", "none", headings="sg,specific gravity,relative density,sp gr"),
    "density": Term(
        "density", "density", "kg/m³", headings=_phrases("- bulk crude", "density", "- at", "- 15 15c 60f")
    ),
    "water": Term("water", "share", "%", headings="water content,bs&w,bsw"),
    "pressure": Term("pressure of the test", "pressure", "bar", headings="test pressure"),
    **{name: Term(name, "share", "%", headings=others) for name, others in OTHER_NAMES.items()},
}
TERMS = {
    "volume": Term("percentage distilled", "share", "%", headings=_percentages("vol volume lv liquidvolume")),
    "mass": Term("percentage distilled", "share", "%", headings=_percentages("wt weight mass")),
    "tbp": Term("true boiling point", "temperature", "°C", headings=_temperatures("tbp trueboilingpoint d2892")),
    "d86": Term("D86 temperature", "temperature", "°C", headings=_temperatures("d86")),
    "d1160": Term("D1160 temperature", "temperature", "°C", headings=_temperatures("d1160")),
    "temperature": Term(
        "temperature",
        "temperature",
        "°C",
        headings="t,temp,boiling point,bp,nbp,aet,"
        + _phrases("cut end boiling vapour vapor", "point temp temperature"),
    ),
    "crude": Term("crude", headings="assay,crude oil,crude name,oil,file"),
    "share": Term("share of the blend", "share volume_flow", "%", headings="blend share,blend,proportion,ratio"),
    **SETTINGS,
}
NEEDS = [*({a, b} for a in SHARES for b in (*CURVES, "temperature")), {"crude", "share"}]
ASSAY = Vocabulary("assay table", TERMS, NEEDS, tuple(SETTINGS))


def assay_from_table(source: Path | bytes, sheet: str | None, name: str, other: Callable[[str], Assay]) -> Assay:
    """The assay or the blend in a file. `other` gives an assay that a blend names, unless that is one of its sheets."""
    sheets = load_sheets(source)
    for cells in (cells for each in sheets for cells in each.rows):
        cells[:] = [ENDS.get(cell.casefold(), cell) if isinstance(cell, str) else cell for cell in cells]
    where = str(source) if isinstance(source, Path) else name
    try:
        return _chosen(sheets, sheet, name, other)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _read(sheets: Sequence[Sheet], sheet: str | None = None) -> Reading:
    return read_table(copy.deepcopy(list(sheets)), ASSAY, sheet=sheet)


def _chosen(sheets: Sequence[Sheet], sheet: str | None, name: str, other: Callable[[str], Assay]) -> Assay:
    if sheet is None and len(sheets) > 1:
        found = {each.name: kind for each in sheets if not each.hidden and (kind := _holds(each))}
        blends = [key for key, kind in found.items() if kind == "blend"]
        if len(blends or found) > 1:
            raise InputError(
                f"the sheets {', '.join(map(repr, found))} each hold a crude: choose with sheet= (--sheet)"
            )
        sheet = next(iter(blends), None)
    reading = _read(sheets, sheet)
    if not any("share" in table.by_meaning and "crude" in table.by_meaning for table in reading.tables):
        return _assay(reading, sheet or name)
    parts, own = [], {each.name.casefold(): each.name for each in sheets if each.name != sheet}
    for row in reading.rows:
        if not (part := row.texts.get("crude")):
            raise row.fault("crude", "the crude's name is missing")
        if row.need("share"):
            tab = own.get(part.casefold())
            parts.append((_assay(_read(sheets, tab), tab) if tab else other(part), row.need("share")))
    shares = next(table.by_meaning["share"] for table in reading.tables if "share" in table.by_meaning)
    if _basis(" ".join([*shares.texts, shares.unit])) == "mass":
        parts = [(oil, share / oil.gravity) for oil, share in parts]
    blend = Assay.blend(parts, name=name)
    unused = [f"The {TERMS[key].name} beside the blend is not used: its crudes give it." for key in reading.settings]
    return dataclasses.replace(blend, notes=(*reading.warnings, *unused, *blend.notes))


def _holds(sheet: Sheet) -> str | None:
    """Whether a sheet has a "blend", a "curve" or neither."""
    try:
        tables = _read([sheet]).tables
    except InputError as error:
        return None if str(error).startswith(f"no {ASSAY.name}") else "curve"
    return "blend" if any("share" in table.by_meaning for table in tables) else "curve"


def _assay(reading: Reading, name: str) -> Assay:
    if len(reading.tables) > 1:
        places = " and ".join(table.sheet.place(table.top) for table in reading.tables[:2])
        raise InputError(f"there are curves at {places}: put each crude on a sheet of its own")
    table, rows, notes = reading.tables[0], reading.rows, list(reading.warnings)
    columns = table.by_meaning
    heat = next(key for key in (*CURVES, "temperature") if key in columns)
    bases = {key: _basis(" ".join([*columns[key].texts, columns[key].unit])) for key in SHARES if key in columns}
    share = min(bases, key=lambda key: bases[key] != "volume")
    above = [" ".join(table.sheet.text(r, c) for c in range(len(table.sheet.rows[r]))) for r in range(table.top)]
    title = " ".join([*above, table.title, table.sheet.name])
    named = [curve for key, curve in CURVES.items() if key in re.sub(r"[\s-]", "", title).casefold()]
    curve = CURVES.get(heat) or (named[0] if len(named) == 1 else None)
    captions = filter(OF_THE_CURVE.search, [*above, table.title])  # "Sulphur, wt %" says nothing of the curve
    basis = bases[share] or _basis(" ".join([*captions, table.sheet.name]))
    notes += [f"The curve of {name} does not say what it is: taken as true boiling points."] * (curve is None)
    notes += [f"The curve of {name} does not say whether it is by volume or by mass: taken as by volume."] * (not basis)
    points = [(row.need(share), row.need(heat)) for row in rows if row.values.keys() & {share, heat}]
    are_fractions = not columns[share].unit and max((percent for percent, _ in points), default=0) <= 0.01
    points.sort(key=lambda point: point[1])
    settings = _in_columns(rows, notes) | reading.settings
    is_equivalent = re.search(r"(?<![a-z])aet(?![a-z])", " ".join(columns[heat].texts), re.IGNORECASE)
    if "pressure" in settings and (curve != "D1160" or is_equivalent):
        del settings["pressure"]
        notes.append(f"The pressure of the test is not used: the temperatures of {name} are taken as at 1 atm.")
    return Assay(
        [round(percent * (1e4 if are_fractions else 100), 10) for percent, _ in points],
        [round(temperature, 10) for _, temperature in points],
        **_gravity(settings),  # type: ignore[arg-type]
        light_ends={end: round(100 * settings[end], 10) for end in LIGHT_ENDS if end in settings},
        water=100 * settings.get("water", 0.0),
        name=name,
        curve=curve or "TBP",
        basis=basis or "volume",
        pressure=settings.get("pressure"),
        notes=notes,
    )


def _basis(text: str) -> str | None:
    found = [basis for basis, pattern in (("mass", BY_MASS), ("volume", BY_VOLUME)) if pattern.search(text)]
    return found[0] if len(found) == 1 else None


def _in_columns(rows: Sequence[Row], notes: list[str]) -> dict[str, float]:
    """The whole oil's figures that stand in a column of the curve's table, once or on every row."""
    found = {}
    for key, term in SETTINGS.items():
        if len(values := {row.values[key] for row in rows if key in row.values}) == 1:
            found[key] = values.pop()
        elif values:
            notes.append(f"The {term.name} of each cut is not used: all cuts share one Watson factor.")
    return found


def _gravity(settings: dict[str, float]) -> dict[str, float]:
    """The one way in which the assay is told the oil's density."""
    densities = {
        "api": WATER_DENSITY * 141.5 / (131.5 + settings.get("api", 0.0)),
        "sg": WATER_DENSITY * settings.get("sg", 0.0),
        "density": settings.get("density", 0.0),
    }
    given = {key: density for key, density in densities.items() if key in settings}
    if not given:
        raise InputError(
            "the whole oil's gravity is missing: add a line such as 'API gravity, 32' or 'Density, 865 kg/m3'"
        )
    if max(given.values()) - min(given.values()) > 5:
        stated = ", ".join(f"{density:.0f} kg/m³ by its {TERMS[key].name}" for key, density in given.items())
        raise InputError(f"the oil's gravities disagree: it is {stated}")
    return {"api": settings["api"]} if "api" in given else {"density": next(iter(given.values()))}
