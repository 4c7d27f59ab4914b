"""One door for every kind of input."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from hentk.errors import InputError
from hentk.io.cells import content_of, load_sheets, record_sheets
from hentk.io.documents import problem_from
from hentk.io.files import parse_json
from hentk.io.saved import locate
from hentk.io.tables import Choices, problem_from_sheets
from hentk.io.tables.headings import understand
from hentk.problem import Problem, checks

JSON_START = re.compile(rb'[\x00\s\xef\xbb\xbf\xfe\xff]*(\{|\[[\x00\s]*[\[\]{"\d])')


def read(
    source: Any,
    *,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    kind: str | None = None,
    repeats: str | None = None,
    hours: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    emat: float | None = None,
    dt_min: float | None = None,
    name: str | None = None,
) -> Problem:
    """The problem in a case file, a CSV, a workbook, a DataFrame, or the bundled case of this name.

    `source` may also be a file's bytes, an open file, a case as a dict, or a dict of DataFrames by sheet name.
    How each column was understood, and all that was assumed or left out, is in the result's `assumptions`.
    What was not read and may change the answer is in its `warnings`.

    The options settle what a table leaves open. `columns` maps a heading or a column's letter to its meaning
    ("t_supply", "cp", "duty", ...; None to ignore it), and `units` maps one of those, or "temperature", to a unit.
    `sheet` picks the sheet or sheets that hold the streams. `kind` takes every stream as "hot" or "cold".
    `repeats` says whether rows under one name are "segments" of a stream or "separate" streams. `hours` [h/y]
    turns a price per kWh into one per kW and year. `decimal` and `encoding` are those of a CSV.
    `dt_min` [K] (or `emat`) and `name` replace the source's own.

    >>> problem = read(b"Stream;Tin [K];Tout [K];Load [MW]\\nH1;423,15;323,15;0,2")
    >>> stream = problem.stream("H1")
    >>> stream.t_supply, stream.duty
    (150.0, 200.0)
    >>> problem.assumptions[1]
    "Column B, 'Tin [K]': supply temperature in K."
    """
    sheets = (sheet,) if isinstance(sheet, str) else tuple(sheet or ())
    choices = Choices(columns or {}, units or {}, sheets, kind, repeats, checks.optional(hours, "hours", above=0))
    emat = checks.approach(emat, dt_min)
    where, stem = "the file", "problem"
    if isinstance(source, str | PathLike):
        source = locate(Path(source) if isinstance(source, PathLike) else source, "cases")
        where, stem = str(source), source.stem.strip() or stem
    content = content_of(source)
    if content is not None and (JSON_START.match(content[:1000]) or where.lower().endswith(".json")):
        document = parse_json(content, where, encoding)
    elif isinstance(source, Mapping) and not all(hasattr(value, "itertuples") for value in source.values()):
        document = source
    else:
        grids = load_sheets(source if content is None else content, encoding=encoding, decimal=decimal, where=where)
        return problem_from_sheets(grids, choices, name=name or stem, emat=emat)
    if _is_a_table(document):
        return problem_from_sheets(record_sheets(document), choices, name=name or stem, emat=emat)
    if columns or units or sheets or repeats or hours or decimal:
        raise InputError(f"{where} is a case, whose keys and units are fixed: the options for tables do not apply")
    if isinstance(document, Mapping) and "case" in document and "periods" not in document:
        document = document["case"]  # a saved design
    if isinstance(document, Mapping):
        document = {**document, **({"name": name} if name else {})}
    return problem_from(document, stem, emat=emat)


def _is_a_table(document: Any) -> bool:
    """Whether JSON holds records in another program's words, and not a case: their keys are then headings."""
    if isinstance(document, Mapping) and ("periods" in document or "format_version" in document):
        return False
    lists = document.values() if isinstance(document, Mapping) else [document]
    records = [each for value in lists if isinstance(value, list) for each in value if isinstance(each, Mapping)]
    meant = [{m for key in each for m in understand(str(key)).meanings} for each in records[:1000]]
    if not any(each >= {"t_supply", "t_target"} for each in meant):
        return False
    streams = document.get("streams") if isinstance(document, Mapping) else None
    if not isinstance(streams, list):
        return True
    first = streams[0] if streams and isinstance(streams[0], Mapping) else {"t_supply": 0}
    return "t_supply" not in first or any(isinstance(value, Mapping) and "value" in value for value in first.values())
