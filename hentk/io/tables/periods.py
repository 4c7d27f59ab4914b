"""Periods from a column, from titles, or from one sheet each; with their durations and absent streams."""

import dataclasses
import difflib
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence

from hentk.errors import InputError
from hentk.io.tables import names, streams
from hentk.io.tables.headings import kind_in
from hentk.io.tables.rows import PERIOD_LABEL, Row
from hentk.io.tables.table import Choices, Notes, Setting
from hentk.problem import Period, Stream
from hentk.problem.defaults import listed

ONLY_PERIOD = "nominal"
MOST_COMPARED = 20  # a slip makes a period of few rows, so only the smallest are suspects


def assign_periods(rows: Sequence[Row], notes: Notes) -> None:
    """Set each row's period."""
    sheets = dict.fromkeys(row.table.sheet.name for row in rows)
    by_sheet = len(sheets) > 1 and not all((kind_in(sheet) or ("",))[0] for sheet in sheets)
    by_title = len({row.period for row in rows}) > 1 and all(row.period for row in rows)
    written = Counter(row.texts["period"] for row in rows if "period" in row.texts)
    spellings: dict[str, str] = {}
    last = ""
    for row in rows:
        if "period" in row.texts:
            last = spellings.setdefault(_plain(row.texts["period"]), row.texts["period"])
            row.period = last
        elif written and "period" in row.table.by_meaning:
            if not last or max(written.values()) > 1:
                if not row.values:
                    continue  # a note
                raise row.fault("period", "the period is missing; a stream needs a row in each period where it runs")
            row.period = last  # merged cells, or a name written once above its rows
        elif not by_title:
            row.period = row.table.sheet.name if by_sheet else ONLY_PERIOD
    if by_sheet and not written and not by_title:
        shown = listed([repr(sheet) for sheet in sheets])
        say = notes.append if all(map(PERIOD_LABEL.search, sheets)) else notes.warn
        say(f"Each sheet of streams is a period: {shown}. To take only one, name it (sheet=, --sheet).")


def assign_utilities(rows: Sequence[Row], periods: list[str]) -> list[str]:
    """Set each utility row's period, which is empty for all. Streams with no periods take those of the utilities."""
    for row in rows:
        on_sheet = row.table.sheet.name if row.table.sheet.name in periods else ""
        written = row.texts.get("period", row.period or on_sheet)
        row.period = "" if _plain(written) in ("all", "any", "allyear", "-") else written
    own = {_plain(row.period): row.period for row in reversed(rows) if row.period}
    if periods == [ONLY_PERIOD] and len(own) > 1:
        periods = list(dict.fromkeys(own[_plain(row.period)] for row in rows if row.period))
    known = {_plain(period): period for period in periods}
    for row in rows:
        if "period" in row.texts and row.period and _plain(row.period) not in known and periods != [ONLY_PERIOD]:
            raise row.fault("period", f"there are no streams for this period, only for {listed(periods)}")
        row.period = known.get(_plain(row.period), "")
    return periods


def _plain(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".:")


def _check_spellings(by_period: dict[str, list[Row]]) -> None:
    """A slip in a period's name would make a period of its own, out of rows that another lacks."""
    streams_in = {period: {(row.name, row.kind) for row in rows} for period, rows in by_period.items()}
    for period, rows in sorted(by_period.items(), key=lambda item: len(item[1]))[:MOST_COMPARED]:
        apart = [other for other in by_period if streams_in[period].isdisjoint(streams_in[other])]
        for other in difflib.get_close_matches(period, apart, 1, 0.7):
            raise rows[0].fault(
                "period", f"its period {period!r} is much like {other!r} and shares no stream with it: is it a slip?"
            )


def build_periods(
    rows: Sequence[Row], cp_rows: Sequence[Row], taken: set[str], choices: Choices, notes: Notes
) -> list[Period]:
    """The periods that these rows describe, all of one duration so far."""
    known = {row.texts.get("name") for row in rows if row.values or row.is_switched_off}
    rows = [row for row in rows if row.values or "period" in row.texts or row.texts.get("name") in known - {None}]
    names.fill_zones(rows)
    for row in (*rows, *cp_rows):
        streams.to_mass_flow(row)
    rows, cp_rows = _split_off_cp_rows(rows, cp_rows)
    running = [row for row in rows if not streams.is_off(row)]
    several = len({row.period for row in rows}) > 1
    if not running:
        raise rows[0].fault("", "no stream has a load: all are zero")
    idle = [row for row in rows if row.values and streams.is_off(row)]
    if idle and not several:
        shown = [row.place() + (f" ({row.texts['name']!r})" if "name" in row.texts else "") for row in idle]
        notes.append(f"Left out, with no load: {listed(shown, 12)}.")
    rows = rows if several else running
    streams.settle_kinds(running, choices.kind, notes)
    names.label_rows(rows, notes)
    by_period: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        by_period[row.period].append(row)
    groups = [names.group_rows(each, choices.repeats, notes) for each in by_period.values()]
    _check_unnamed(by_period)
    _check_spellings(by_period)
    curves: dict[str, list[Row]] = defaultdict(list)
    for row in cp_rows:
        curves[row.name].append(row)
    unused = set(cp_rows)
    periods = []
    for period, listing, given in zip(by_period, groups, names.unique_names(groups, taken, notes), strict=True):
        built: list[Stream] = []
        absent = []
        for group, name in zip(listing, given, strict=True):
            own = [row for row in curves.get(group[0].name, ()) if row.period in ("", period)]
            unused.difference_update(own)
            if streams.is_off(group[0]):
                group[0].name = name
                absent.append(name)
            else:
                built.append(streams.build_stream(name, group, [dataclasses.replace(row) for row in own], notes))
        periods.append(Period(period, built, absent=absent))
    for row in cp_rows:
        if row in unused and not choices.sheets:
            raise row.fault("name", "this Cp belongs to no stream of that name" + (row.period and " in that period"))
    everyone = dict.fromkeys(stream.name for each in periods for stream in each.streams)
    for each in periods:
        if missing := [name for name in everyone if name not in each.by_name]:
            notes.append(f"Absent from period {each.name!r}, with no row or no flow: {listed(missing)}.")
    if never := sorted({name for each in periods for name in each.absent} - everyone.keys()):
        notes.append(f"Left out, with no flow in any period: {listed(never)}.")
    return periods


def _check_unnamed(by_period: dict[str, list[Row]]) -> None:
    counts = {name: Counter(row.kind for row in rows if not row.name) for name, rows in by_period.items()}
    first = next(iter(counts), "")
    for name, count in counts.items():
        if count != counts[first]:
            raise InputError(
                f"periods {first!r} and {name!r} have different numbers of streams with no name, so they cannot be "
                "matched: name every stream"
            )


def _split_off_cp_rows(rows: Sequence[Row], apart: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    """Rows of Cp data, in the stream table or in their own; and the one row that stands for each stream."""
    heads: dict[tuple[str, str], Row] = {}
    kept, cp_rows = [], []
    name = ""
    for number, row in enumerate((*rows, *apart)):
        name = row.texts.get("name") or row.texts.get("number") or name
        if number < len(rows) and not streams.is_cp_row(row):
            kept.append(row)
            continue
        if not name:
            raise row.fault("name", "Cp data needs the name of its stream")
        row.name = name
        cp_rows.append(row)
        if number >= len(rows):
            continue
        head = heads.setdefault((row.period, name), row)
        if head is row:
            kept.append(row)
        for meaning in row.values.keys() & {"t_supply", "t_target"}:
            if row.values[meaning] != head.values.get(meaning):
                raise row.fault(meaning, f"this differs from {head.place(meaning)}, on the same stream")
    return kept, [dataclasses.replace(row) for row in cp_rows]


def streams_of_points(cp_rows: Sequence[Row], notes: Notes) -> list[Row]:
    """A row for each stream where there are only measured points: from its first temperature to its last."""
    found: dict[tuple[str, str], Row] = {}
    name = ""
    for row in cp_rows:
        name = row.texts.get("name") or row.texts.get("number") or name
        t = row.need("temperature")
        fresh = Row(row.table, row.index, {"t_supply": t}, row.texts | {"name": name}, kind=row.kind)
        head = found.setdefault((row.texts.get("period", ""), name), fresh)
        head.values |= {"t_target": t} | {key: row.values[key] for key in row.values.keys() & {"flow", "h"}}
    notes.append("Each stream runs from its first measured point to its last.")
    return list(found.values())


def durations(
    periods: Sequence[str], rows: Sequence[Row], settings: Sequence[Setting], notes: Notes
) -> tuple[dict[str, float], float | None]:
    """Each period's duration, and their sum where that is a number of hours."""
    stated: list[tuple[str, float, str, bool]] = []
    by_words = {_plain(name): name for name in periods}
    for row in rows:
        period = row.period
        if row.table.subject == "periods":
            period = by_words.get(_plain(row.texts.get("period", "")), "")
            if not period and len(periods) > 1 and row.values:
                raise row.fault("period", f"there are no streams for this period, only for {listed(periods)}")
        if "duration" in row.values:
            column = row.table.by_meaning["duration"]
            timed = column.measure.quantity == "time" if column.measure else "hours" in column.label.lower()
            stated.append((period, row.values["duration"], row.place("duration"), timed))
        elif {"start", "end"} <= row.values.keys():
            stated.append((period, row.values["end"] - row.values["start"], row.place("end"), True))
    for setting in settings:
        if setting.meaning in ("duration", "hours") and setting.sheet.name in periods:
            stated.append((setting.sheet.name, setting.value, setting.place, setting.meaning == "hours"))
    found: dict[str, tuple[float, str]] = {}
    for period, duration, place, _ in stated:
        if duration <= 0:
            raise InputError(f"{place}: the duration of period {period!r} must be positive, not {duration:g}")
        first, there = found.setdefault(period, (duration, place))
        if first != duration:
            if len(periods) == 1:
                notes.warn("The durations differ by stream and are not used: all streams are taken to run together.")
                return {}, None
            raise InputError(f"{place}: period {period!r} lasts {duration:g} here, but {first:g} in {there}")
    if len(periods) > 1 and not found:
        notes.append("No durations are given: the periods are taken to be equally long.")
    elif len(periods) > 1 and (lacking := [period for period in periods if period not in found]):
        raise InputError(f"period {lacking[0]!r} has no duration, though others have")
    lengths = {period: found[period][0] for period in periods if period in found}
    return lengths, sum(lengths.values()) if lengths and all(timed for *_, timed in stated) else None
