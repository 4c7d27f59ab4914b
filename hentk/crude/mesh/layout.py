"""The stages of one tower, and the ways that liquid and vapour take between them."""

from collections.abc import Sequence

import numpy as np

from hentk.crude.specification import Column
from hentk.errors import InputError

OUT = -1  # where a stream goes that leaves the tower


class Layout:
    """Coupled `columns`, from the bottom up, as one shell with side-strippers.

    Stages count from 0: the condenser if there is one, then down the main shell, then down each side-stripper. Every
    list here has an entry for each simple column. The first column's feed enters the top stage of its stripping
    section, and any other feed enters the last stage of a rectifying section, from which the side-draw is taken.
    """

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns, top = tuple(columns), columns[-1]
        self.total = top.condenser == "total"
        # A pump-around that takes all the cooling stands in for a partial condenser.
        self.has_condenser = self.total or not (top.pump_around and top.pump_around.share == 1)
        self.kinds = [self.has_condenser, *((column.stripping, column.condenser) for column in columns)]
        counts = np.array([column.installed_stages for column in columns])
        tops = self.has_condenser + np.cumsum(counts[::-1, 0])[::-1]
        ends = tops[0] + np.cumsum(counts[:, 1])
        self.rectifying = [range(end - count, end) for end, count in zip(tops, counts[:, 0], strict=True)]
        self.stripping = [range(end - count, end) for end, count in zip(ends, counts[:, 1], strict=True)]
        self.size = size = int(ends[-1])
        self.draws = [section[-1] for section in self.rectifying]
        self.above = [section[0] - 1 for section in self.rectifying]  # the stage that sends each column its reflux
        self.bottoms = [s[-1] if s else draw for s, draw in zip(self.stripping, self.draws, strict=True)]
        self.feeds = [self.stripping[0][0] if self.stripping[0] else self.draws[0], *self.draws[1:]]
        self.up, self.down = np.arange(size) - 1, np.arange(size) + 1
        self.down[[self.bottoms[0], *(section[-1] for section in self.stripping if section)]] = OUT
        # Stages whose liquid divides, by the column whose unknown sets the split: (stage, where the side part goes).
        self.splits = {0: (0, OUT)} if self.total else {}
        for index, (draw, section) in enumerate(zip(self.draws[1:], self.stripping[1:], strict=True), 1):
            self.splits[index] = (draw, section[0] if section else OUT)
            self.up[section[:1]] = draw
        self.circuits = {i: self._circuit(i) for i, column in enumerate(columns) if column.pump_around}
        self.pressure = self._pressures()

    def _circuit(self, index: int) -> tuple[int, int]:
        """The stages from which a pump-around is drawn, and to which it returns."""
        column, section = self.columns[index], self.rectifying[index]
        assert column.pump_around
        stage, span, where = column.pump_around.stage, column.pump_around.span, f"column {column.name!r}"
        if stage > len(section):
            raise InputError(f"{where}: its pump-around is on stage {stage} of {len(section)} rectifying stages")
        if section[stage - 1] - span < self.has_condenser:
            raise InputError(f"{where}: a span of {span} would return its pump-around above the top of the tower")
        return section[stage - 1], section[stage - 1] - span

    def _pressures(self) -> np.ndarray:
        """Straight profiles [bar] from each column's top to its feed, and from there to its bottom."""
        found, top, at_feed = np.empty(self.size), self.columns[-1], self.columns[0].pressure_at_feed
        found[0] = top.pressure - top.condenser_pressure_drop
        for index, column in enumerate(self.columns):
            upper, lower = self.rectifying[index], self.stripping[index]
            found[upper] = np.linspace(column.pressure, at_feed, len(upper) + 1)[:-1]
            found[lower] = np.linspace(at_feed, column.bottom_pressure or at_feed, len(lower))
            at_feed = column.pressure
        return found

    def passing(self, destinations: np.ndarray) -> np.ndarray:
        """The matrix [from, to] of a stream from every stage."""
        return (destinations[:, None] == np.arange(self.size)).astype(float)

    def matching(self, other: "Layout") -> np.ndarray:
        """For each stage, the one at the same height in the same section of a tower with other stage counts."""
        found = np.zeros(self.size, int)
        for ours, theirs in zip(self.rectifying + self.stripping, other.rectifying + other.stripping, strict=True):
            if ours:
                found[ours] = np.linspace(theirs[-1], theirs[0], len(ours)).round()[::-1]
        return found

    def place(self, stage: int) -> tuple[Column, str, int]:
        """A stage's column, its section, and its number from 1 within that section."""
        for column, upper, lower in zip(self.columns, self.rectifying, self.stripping, strict=True):
            for name, section in (("rectifying", upper), ("stripping", lower)):
                if stage in section:
                    return column, name, int(stage - section[0] + 1)
        return self.columns[-1], "condenser", 1
