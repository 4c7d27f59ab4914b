"""The heat to be matched between two pinches, what any answer must have, and the check of an answer."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hentk.highs import Programme
from hentk.problem.curve import Array

Pair = tuple[int, int]  # a hot and a cold row of a region
CLOSURE = 1e-6  # share of its own duty within which each stream must close
SUBSET_STREAMS, SUBSETS = 34, 100_000  # beyond these, the subsets of streams that balance are not counted


def most_heat(given: Array, taken: Array) -> Array:
    """U_ij: the most that each hot stream could pass to each cold one by themselves, from their heats by interval."""
    needs = taken.cumsum(axis=1)
    return np.array([needs[:, -1] - np.maximum((needs - offer).max(axis=1), 0.0) for offer in given.cumsum(axis=1)])


@dataclass(frozen=True, eq=False)
class Region:
    """`heat[row, k]` in each interval, hottest first, of the `hot` streams and then the `cold` ones.

    `allowed[i, j]` says whether hot stream i may meet cold stream j. `corners` are the first intervals of the stretches
    within which no set of matches can be pinched.
    """

    hot: list[int]
    cold: list[int]
    heat: Array
    allowed: NDArray[np.bool_]
    corners: NDArray[np.int_]

    @classmethod
    def of(cls, hot: list[int], cold: list[int], heat: Array, allowed: NDArray[np.bool_], widths: Array) -> Self:
        """A group of streams can be pinched only where, going down, a hot CP rises or a cold CP falls."""
        rates = heat / np.where(widths > 0, widths, 1.0)
        rates[len(hot) :] *= -1
        rises = (np.diff(rates, axis=1) > 1e-9 * np.abs(rates).max(axis=1, keepdims=True)).any(axis=0)
        corners = np.flatnonzero([True, *(rises | (widths[1:] <= 0) | (widths[:-1] <= 0))])
        return cls(hot, cold, heat, allowed, corners)

    def merged(self) -> Self:
        """The same with fewer intervals. The same sets of matches serve both."""
        heat = np.ascontiguousarray(np.add.reduceat(self.heat, self.corners, axis=1))
        return dataclasses.replace(self, heat=heat, corners=np.arange(len(self.corners)))

    @cached_property
    def lack(self) -> float:
        """The heat that even every match together could not place, which is the rounding of the utilities' duties."""
        surplus = self.heat[: len(self.hot)].sum(axis=0).cumsum() - self.heat[len(self.hot) :].sum(axis=0).cumsum()
        return float(max(-surplus.min(), 0.0) + abs(surplus[-1]))

    @cached_property
    def enough(self) -> float:
        """Unmet heat up to this is none."""
        return float(max(CLOSURE / 10 * self.heat.sum(axis=1).min(), 1e-11 * self.heat.sum()) + self.lack)

    @cached_property
    def most(self) -> Array:
        """U_ij of the pairs that are allowed, and 0 for the rest."""
        most = most_heat(self.heat[: len(self.hot)], self.heat[len(self.hot) :])
        return most * (self.allowed & (most > 1e-12 * self.heat.sum()))

    @cached_property
    def fewest(self) -> NDArray[np.int_]:
        """How many matches each stream needs, even if each passed its U_ij."""
        sums = (row for most in (self.most, self.most.T) for row in np.sort(most)[:, ::-1].cumsum(axis=1))
        duties = self.heat.sum(axis=1) - 2 * self.enough
        return np.array([1 + (reached < duty).sum() for reached, duty in zip(sums, duties, strict=True)])

    def quick_bound(self) -> int:
        """No answer has fewer matches: by the LP of y_ij ≥ Q_ij / U_ij with each stream's `fewest`, or by groups."""
        from scipy.sparse import block_array, csr_array, diags_array, eye_array

        i, j = np.nonzero(self.most)
        count, duties = len(i), self.heat.sum(axis=1)
        ends = np.append(i, j + len(self.hot)), np.tile(np.arange(count), 2)
        touches = csr_array((np.ones(2 * count), ends), (len(duties), count))
        shares = diags_array(1 / duties) @ touches @ diags_array(self.most[i, j])
        matrix = block_array([[touches, None], [None, shares], [eye_array(count), -eye_array(count)]])
        low = np.concatenate([self.fewest, np.full(len(duties), 1 - 1e-4), np.zeros(count)])
        high = np.concatenate([np.full(len(duties), math.inf), np.full(len(duties), 1 + 1e-4), np.ones(count)])
        found = Programme(np.repeat([1.0, 0.0], count), matrix, low, high, upper=1).solve(time_limit=2)
        plain = max(self.fewest[: len(self.hot)].sum(), self.fewest[len(self.hot) :].sum())
        return max(int(plain), len(duties) - self._most_groups(), math.ceil(found.bound - 1e-4) if found.optimal else 0)

    def _most_groups(self) -> int:
        """How many separate groups the streams could form at most. N streams in g groups need N - g matches.

        Each union of groups is a subset whose cascade closes by itself, so g groups make 2^g such subsets.
        """
        count = len(self.heat)
        if count > SUBSET_STREAMS:
            return count
        cascades = self.heat.cumsum(axis=1) * np.repeat([1, -1], [len(self.hot), len(self.cold)])[:, None]
        halves = [np.zeros(1), np.zeros(1)]
        for row in range(count):
            side = int(row >= count // 2)
            halves[side] = np.append(halves[side], halves[side] + cascades[row, -1])
        order, near = halves[1].argsort(), 2 * self.enough
        first, last = (np.searchsorted(halves[1][order], shift - halves[0]) for shift in (-near, near))
        if (last - first).sum() > SUBSETS:
            return count
        subsets = np.concatenate([k + (order[first[k] : last[k]] << count // 2) for k in np.flatnonzero(last > first)])
        members = (subsets[:, None] >> np.arange(count)) & 1
        closed = (members @ cascades >= -near).all(axis=1) & ((1 - members) @ cascades >= -near).all(axis=1)
        return int(closed.sum()).bit_length() - 1

    def faults(self, flows: Mapping[Pair, Array]) -> list[tuple[int, str]]:
        """The rows that these heats by interval do not serve, each with the reason. It trusts no solver."""
        passed, hot, found = np.zeros_like(self.heat), len(self.hot), []
        duties = self.heat.sum(axis=1)
        for (i, j), flow in flows.items():
            passed[[i, j]] += flow
            if not self.allowed[i, j - hot] or flow.min() < -CLOSURE * min(duties[i], duties[j]) / len(flow):
                found.append((i, "has a match that is forbidden or runs backwards"))
        # A hot stream cannot give heat before it has it, nor a cold one take heat that arrives below its need.
        early = (passed - self.heat).cumsum(axis=1) * np.repeat([1, -1], [hot, len(self.cold)])[:, None]
        for row, duty in enumerate(duties):
            if abs(early[row, -1]) > CLOSURE * duty:
                found.append((row, f"exchanges {passed[row].sum() / duty:.7%} of its duty"))
            elif early[row].max() > CLOSURE * duty:
                found.append((row, "needs heat to flow uphill"))
        return found
