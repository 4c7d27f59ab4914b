"""Flowsheets and assays as files, and those that come with hentk."""

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from hentk.crude.assay import Assay, Component, Crude
from hentk.crude.specification import Column, Flowsheet, Preflash, PumpAround
from hentk.errors import InputError
from hentk.io.files import parse_json, read_bytes, read_json, write_json
from hentk.resources import bundled

FORMAT_VERSIONS = (1, 2)
# The arguments that format 2 added, by class. A file that uses none of them is still of format 1.
SECOND_VERSION = {
    Column: ("installed_stages", "cut_point", "gap", "steam_ratio", "boil_up_ratio"),
    PumpAround: ("span",),
    Flowsheet: ("preflash", "model", "notes"),
}
DEEPEST_BLEND = 8  # of blends within blends: any deeper, and one must be naming itself
Made = TypeVar("Made")


def load(source: str | Path) -> Flowsheet:
    """A bundled flowsheet by name, such as "atmospheric_base", or one from a JSON file (see docs/crude.md)."""
    path = located(source, "flowsheets")
    document = versioned(read_json(path), source)
    document.pop("note", None)
    columns = document.pop("columns", None)
    if not isinstance(columns, list):
        raise InputError(f"{source}: a flowsheet needs a list of columns")
    notes: list[str] = []

    def crude(assay: Any = None, components: Any = None, **fields: Any) -> Crude:
        if components is not None:
            parts = [made_from(Component, entry, f"{source}: a component") for entry in components]
            return Crude(tuple(part._replace(heat_capacity=tuple(part.heat_capacity)) for part in parts), **fields)
        if assay is None:
            return Crude.from_cuts(**fields)
        notes.extend((found := _named_assay(assay, path.parent, 0)).notes)
        return found.characterise(**fields)

    document["crude"] = made_from(crude, document.get("crude"), f"{source}: crude")
    document["columns"] = [made_from(column_from, c, f"{source}: column {n}") for n, c in enumerate(columns, 1)]
    if document.get("preflash") is not None:
        document["preflash"] = made_from(Preflash, document["preflash"], f"{source}: preflash")
    flowsheet = made_from(Flowsheet, document, str(source))
    return flowsheet.replace(notes=(*flowsheet.notes, *notes))


def load_assay(source: str | Path | bytes, *, sheet: str | None = None, name: str | None = None) -> Assay:
    """A bundled assay ("tia_juana_light", "troll", "forozan" or "souedie"), or one from a file or a file's bytes.

    The file is JSON, or a table in a CSV file or a workbook (see docs/crude.md); `sheet` chooses among several. `name`
    is for an assay that does not name itself, and is the file's by default.
    """
    return _assay(source, sheet, name, 0)


def _assay(source: str | Path | bytes, sheet: str | None, name: str | None, depth: int) -> Assay:
    path = None if isinstance(source, bytes) else located(source, "assays")
    content, where = source if isinstance(source, bytes) else read_bytes(path or ""), str(path or name or "the assay")
    name, folder = name or (path.stem if path else "crude"), path.parent if path else None
    if content.lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith((b"{", b"[")) or (
        path and path.suffix.lower() == ".json"
    ):
        if sheet is not None:
            raise InputError(f"{where} is a JSON file, so it has no sheet {sheet!r}")
        return _from_fields({"name": name} | versioned(parse_json(content, where), where), where, folder, depth)
    from hentk.crude.assay_tables import assay_from_table

    return assay_from_table(path or content, sheet, name, lambda part: _named_assay(part, folder, depth + 1))


def _named_assay(entry: Any, folder: Path | None, depth: int) -> Assay:
    """The assay that a file names or holds. A path is relative to that file's `folder`."""
    if depth > DEEPEST_BLEND:
        raise InputError(f"the blend that names {entry!r} is a part of itself")
    if not isinstance(entry, str):
        return _from_fields(entry, "the assay", folder, depth)
    if folder is None and entry not in _bundled("assays"):
        raise InputError(f"an uploaded blend can name bundled assays and its own sheets, but not the file {entry!r}")
    beside = (folder or Path()) / entry
    # Release 1 looked in the working folder, so that is still tried last.
    elsewhere = not beside.is_file() and (entry in _bundled("assays") or Path(entry).is_file())
    return _assay(entry if elsewhere or folder is None else beside, None, None, depth)


def _from_fields(entry: Any, where: str, folder: Path | None, depth: int) -> Assay:
    def part(assay: Any, share: float) -> tuple[Assay, float]:
        return _named_assay(assay, folder, depth + 1), share

    def assay(blend: Any = None, temperature_unit: str = "°C", note: str = "", **fields: Any) -> Assay:
        if blend is not None:
            source = fields.pop("source", "")
            parts = [made_from(part, each, f"{where}: a part of the blend") for each in blend]
            return dataclasses.replace(Assay.blend(parts, **fields), source=source)
        scales = {"C": (0.0, 1.0), "F": (32.0, 1.8), "K": (273.15, 1.0)}
        if (scale := scales.get(temperature_unit.removeprefix("°"))) is None:
            raise InputError(f"{where}: temperature_unit is '°C', '°F' or 'K', not {temperature_unit!r}")
        if scale[0]:
            fields["temperature"] = [(t - scale[0]) / scale[1] for t in fields.get("temperature", ())]
        return Assay(**fields)

    return made_from(assay, entry, where)


def _bundled(kind: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((bundled("data") / "crude" / kind).glob("*.json"))}


def located(source: str | Path, kind: str) -> Path:
    """The bundled file of this name and `kind`, such as "assays", or else the path itself."""
    known = _bundled(kind)
    if source not in known and not Path(source).exists():
        raise InputError(f"there is no file {str(source)!r}, and the bundled {kind} are {', '.join(known)}")
    return known[source] if isinstance(source, str) and source in known else Path(source)


def versioned(document: Any, where: object) -> dict[str, Any]:
    """A file's keys but its version, which must be one that hentk reads."""
    if not isinstance(document, dict) or document.pop("format_version", None) not in FORMAT_VERSIONS:
        raise InputError(f"{where} must be a JSON object with format_version 1 or 2")
    return document


def made_from(maker: Callable[..., Made], entry: Any, where: str) -> Made:
    """A file's keys are the arguments of the classes, so the classes do the checking."""
    if not isinstance(entry, Mapping):
        raise InputError(f"{where} must be an object with named fields, not {entry!r}")
    try:
        return maker(**entry)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{where}: {str(error).split('() ', 1)[-1]}") from None


def column_from(pump_around: Any = None, **fields: Any) -> Column:
    where = f"column {fields.get('name')!r}: pump_around"
    return Column(**fields, pump_around=None if pump_around is None else made_from(PumpAround, pump_around, where))


def stated(value: Any) -> dict[str, Any]:
    """The arguments of a column, a pump-around, a drum or a flowsheet that are not at their defaults."""
    found = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    found = {each.name: found[each.name] for each in dataclasses.fields(value) if found[each.name] != each.default}
    return {key: stated(each) if isinstance(each, PumpAround | Preflash) else each for key, each in found.items()}


def save(flowsheet: Flowsheet, path: str | Path) -> None:
    """Write a flowsheet as `load` reads it, with its crude's components in full so that it needs no other file."""
    if not isinstance(flowsheet, Flowsheet):
        raise InputError(f"save takes a Flowsheet, not a {type(flowsheet).__name__}: a result has one as .flowsheet")
    oil = flowsheet.crude
    crude = {
        "name": oil.name,
        "water": oil.water,
        "flows": oil.flows,
        "components": [c._asdict() for c in oil.components],
    }
    document = {key: value for key, value in stated(flowsheet).items() if key not in ("crude", "columns")}
    write_json(path, {"format_version": 2, **document, "columns": list(map(stated, flowsheet.columns)), "crude": crude})
