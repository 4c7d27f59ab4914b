"""Which rows make one stream, and a name for each that is its own and the same in every period."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from hentk.io.tables.rows import Row
from hentk.io.tables.streams import direction, gap, gap_fault, in_flow_order, is_off
from hentk.io.tables.table import Notes
from hentk.problem.defaults import listed

NEAR = 0.25  # share of the shorter row's range within which a miss looks like a slip between segments


def label_rows(rows: Sequence[Row], notes: Notes) -> None:
    """Set each row's name to what the file calls it. A row with no name that carries on from the last takes its."""
    numbered = len(rows) > 2 and all("number" in row.texts for row in rows)
    if numbered and len({row.texts.get("name") for row in rows}) == 1 and len({row.kind for row in rows}) > 1:
        if "name" in rows[0].texts:
            notes.append(f"Every stream is called {rows[0].texts['name']!r}, so their numbers name them.")
        for row in rows:
            row.name = row.texts["number"]
        return
    for last, row in zip([None, *rows], rows, strict=False):
        written = row.texts.get("name") or row.texts.get("number")
        row.name = written or (last.name if last and _carries_on(last, row) else "")


def fill_zones(rows: Sequence[Row]) -> None:
    """A zone that is written once, on the first of its rows, holds for those below it."""
    written = Counter((row.period, row.texts["zone"]) for row in rows if "zone" in row.texts)
    for last, row in pairwise(rows) if len(written) > 1 and max(written.values()) == 1 else ():
        if last.table is row.table and "zone" in last.texts:
            row.texts.setdefault("zone", last.texts["zone"])


def _carries_on(last: Row, row: Row) -> bool:
    alike = (last.table, last.period, last.kind) == (row.table, row.period, row.kind)
    return alike and not is_off(last) and not is_off(row) and gap(last, row) == 0


def group_rows(rows: Sequence[Row], repeats: str | None, notes: Notes) -> list[list[Row]]:
    """One period's rows as streams, each a list of its segments in the order of flow."""
    groups: dict[object, list[Row]] = defaultdict(list)
    for row in rows:
        alone = not row.name or repeats == "separate" or is_off(row)
        groups[row if alone else (row.texts.get("zone"), row.name, row.kind)].append(row)
    streams = []
    for group in groups.values():
        if len({row.table for row in group}) > 1 and any(gap(*pair) for pair in pairwise(in_flow_order(group))):
            places = listed([row.place() for row in group])
            notes.warn(f"The name {group[0].name!r} stands in more than one table, and each is a stream: {places}.")
        streams += _as_streams(group, repeats) if len(group) > 1 else [group]
    if joined := [group[0].name for group in streams if len(group) > 1]:
        notes.append(f"Rows that follow on under one name are segments of one stream: {listed(joined)}.")
    position = {row: number for number, row in enumerate(rows)}
    return sorted(streams, key=lambda group: min(map(position.__getitem__, group)))


def _as_streams(group: list[Row], repeats: str | None) -> list[list[Row]]:
    ordered = in_flow_order(group)
    misses = [pair for pair in pairwise(ordered) if gap(*pair)]
    if not misses and any(map(direction, group)):
        return [ordered]
    if misses and (repeats == "segments" or any("segment" in row.texts or row.polynomial for row in group)):
        raise gap_fault(*misses[0])

    def near(first: Row, second: Row) -> bool:
        spans = [span for row in (first, second) if (span := abs(row.values["t_supply"] - row.values["t_target"]))]
        return bool(spans) and abs(gap(first, second)) <= NEAR * min(spans)

    joins = [near(*pair) for pair in pairwise(group)]
    numbered_apart = len({row.texts.get("number") for row in group}) == len(group)
    if misses and not numbered_apart and (all(joins) or (ordered == group and any(joins))):
        advice = ". If they are separate streams, give them their own names or say repeats='separate' (--repeats)"
        raise gap_fault(*misses[0], advice)
    return [[row] for row in group]


def unique_names(periods: Sequence[Sequence[list[Row]]], taken: set[str], notes: Notes) -> list[list[str]]:
    """A name for each stream of each period. Equal names are told apart by kind, then zone, then order."""
    heads = [[group[0] for group in groups] for groups in periods]
    kinds = {row.name: row.kind for rows in heads for row in rows if row.kind}
    two_kinds: set[str] = set()
    two_zones: set[str] = set()
    for rows in heads:
        for clashes, pairs in (
            (two_kinds, {(row.name, row.kind) for row in rows if row.kind}),
            (two_zones, {(row.name, row.texts.get("zone", "")) for row in rows}),
        ):
            clashes |= {name for name, times in Counter(name for name, _ in pairs).items() if times > 1}
    lettered = any(name.isdigit() for name in two_kinds)
    taken = taken | {row.name for rows in heads for row in rows}
    given: dict[tuple[str, int], str] = {}
    renamed: dict[str, str] = {}
    found = []
    for rows in heads:
        seen: Counter[str] = Counter()
        names = []
        for row in rows:
            name, letter = row.name, (row.kind or kinds.get(row.name, "")).upper()[:1]
            if not name or (lettered and name.isdigit()):
                name = letter + name
            elif name in two_zones and "zone" in row.texts:
                name = f"{row.texts['zone']}: {name}"
            seen[name] += 1
            key = (name, seen[name])
            if key not in given:
                count = seen[name]
                fresh = f"{name}{count}" if not row.name else name if count == 1 else f"{name} ({count})"
                while fresh in taken and fresh != row.name:
                    count += 1
                    fresh = f"{name} ({count})" if row.name else f"{name}{count}"
                taken.add(fresh)
                given[key] = fresh
                if fresh != row.name:
                    renamed[f"{row.table.sheet.place(row.index)} is {fresh!r}"] = row.name
            names.append(given[key])
        found.append(names)
    if unnamed := [text for text, name in renamed.items() if not name]:
        matched = " Periods are matched by this order." if len(periods) > 1 else ""
        notes.append(f"Streams with no name are named by kind and order: {listed(unnamed, 3)}.{matched}")
    if repeated := [text for text, name in renamed.items() if name]:
        notes.append(f"Names that repeat are separate streams, and made distinct: {listed(repeated, 4)}.")
    return found
