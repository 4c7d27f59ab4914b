"""What the reader works with: the user's choices, tables and their columns, lone settings, and notes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hentk.errors import InputError
from hentk.io.cells import Sheet
from hentk.io.tables.headings import Heading, side_of
from hentk.io.tables.units import Measure, quantity_of
from hentk.io.tables.vocabulary import PLANT
from hentk.io.tables.words import Vocabulary, words

SAMPLE_ROWS = 300


class Notes(list[str]):
    """The routine notes of a reading, and apart from them the `warnings`: what could change the answer."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []

    def warn(self, text: str) -> None:
        """Add a warning, once."""
        if text not in self.warnings:
            self.warnings.append(text)


@dataclass
class Choices:
    """What the user has settled, as `hentk.read` describes it."""

    columns: Mapping[str, str | None] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    sheets: Sequence[str] = ()
    kind: str | None = None
    repeats: str | None = None
    hours: float | None = None
    used: set[tuple[str, str]] = field(default_factory=set)
    vocabulary: Vocabulary = PLANT

    def __post_init__(self) -> None:
        for option, allowed in (("kind", ("hot", "cold")), ("repeats", ("segments", "separate"))):
            if getattr(self, option) not in (None, *allowed):
                raise InputError(f"{option} must be {allowed[0]!r} or {allowed[1]!r}, not {getattr(self, option)!r}")
        if not isinstance(self.columns, Mapping) or not isinstance(self.units, Mapping):
            raise InputError("columns and units are mappings, such as columns={'T1': 't_supply'}")
        columns: dict[str, str | None] = {}
        meanings = self.vocabulary.terms
        for key, meaning in self.columns.items():
            if meaning not in (None, "ignore", *meanings):
                if key not in meanings:
                    raise InputError(
                        f"a column cannot mean {meaning!r}; the meanings are ignore, {', '.join(meanings)}"
                    )
                key, meaning = str(meaning), key  # given the other way round
            columns[str(key)] = None if meaning == "ignore" else meaning
        self.columns = columns
        self.units = {str(key): str(unit) for key, unit in self.units.items()}
        for key, unit in self.units.items():
            if not quantity_of(unit):
                raise InputError(f"the unit {unit!r}, stated for {key!r}, is not one that hentk knows")

    def key(self, option: str, *names: str) -> str | None:
        """The key of `columns` or `units` that speaks of the first of these names; it counts as used."""
        keys = getattr(self, option)
        for name in names if keys else ():
            for key in keys:
                if key == name or (words(key) and words(key) == words(name) and not re.fullmatch("[A-Z]", name)):
                    self.used.add((option, key))
                    return str(key)
        return None


@dataclass(eq=False)
class Column:
    """A column with the texts above it, what they could mean, and what it is taken to mean in the end."""

    index: int
    texts: list[str]
    heading: Heading
    stated: bool = False
    meaning: str | None = None
    unit: str = ""
    measure: Measure | None = None
    remark: str = ""
    has_values: bool = True
    marks: set[bool] = field(default_factory=set)  # of a switch: whether any row says yes, and whether any says no
    periods: dict[str, int] = field(default_factory=dict)  # where it has a column for each period, their indices

    @property
    def label(self) -> str:
        """Its heading as written."""
        return " ".join(self.texts[0].split()) if self.texts else ""

    @property
    def side(self) -> tuple[str, bool] | None:
        """The kind that its headings name, as in "Hot supply temperature", and whether they name a utility."""
        return side_of(" ".join(self.texts))


@dataclass(eq=False)
class Table:
    """A table with its data in `rows` of the sheet. Its `subject` is its vocabulary's name, or a part of a plant."""

    sheet: Sheet
    subject: str
    top: int
    rows: range
    columns: list[Column]
    title: str = ""
    by_meaning: dict[str, Column] = field(default_factory=dict)
    vocabulary: Vocabulary = PLANT

    def sample(self, column: Column) -> list[str]:
        """The first texts in a column."""
        return [text for row in self.rows[:SAMPLE_ROWS] if (text := self.sheet.text(row, column.index))]

    def headed(self, *meanings: str) -> list[Column]:
        """The columns whose headings could have one of these meanings."""
        return [column for column in self.columns if set(column.heading.meanings) & set(meanings)]

    def by_period(self) -> dict[str, "Table"]:
        """The table as each period sees it, where some quantities have a column for each; else itself, under ""."""
        views = {}
        for period in next((column.periods for column in self.columns if column.periods and column.meaning), ()):
            own = {c: replace(c, index=c.periods[period]) if c.periods else c for c in self.columns}
            by_meaning = {meaning: own[column] for meaning, column in self.by_meaning.items()}
            views[period] = replace(self, columns=list(own.values()), by_meaning=by_meaning)
        return views or {"": self}

    def assign(self, column: Column, meaning: str | None, remark: str = "") -> None:
        """Give a column this meaning, taking it from any other."""
        if meaning in self.by_meaning:
            self.by_meaning[meaning].meaning = None
        if column.meaning and self.by_meaning.get(column.meaning) is column:
            del self.by_meaning[column.meaning]
        column.meaning, column.remark = meaning, remark or column.remark
        if meaning:
            self.by_meaning[meaning] = column

    def option(self, column: Column, what: str, value: str) -> str:
        """The option, in Python and on the command line, that gives a column a meaning or a unit."""
        is_own = column.label and sum(words(each.label) == words(column.label) for each in self.columns) == 1
        key = column.label if is_own or self.sheet.turned else self.sheet.address(None, column.index)
        return f"{what}s={{{key!r}: {value!r}}} (--{what} {f'{key}={value}'!r})"

    def place(self, column: Column) -> str:
        """A column, as a message names it."""
        return self.sheet.place(None, column.index) + (f", {column.label!r}" if column.label else "")


class Setting(NamedTuple):
    """A lone value beside or below its label, or one found `in_prose`, which gives way to the others."""

    meaning: str
    value: float
    unit: str
    sheet: Sheet
    place: str
    in_prose: bool = False
    aside: str = ""  # a word after the value, which may be a unit that is unknown
