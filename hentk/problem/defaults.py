"""What is assumed where a table is silent. Every default that is used is reported in `Problem.assumptions`."""

import math
from collections.abc import Sequence

from hentk.problem.checks import ABSOLUTE_ZERO, HOTTEST
from hentk.problem.stream import Stream, Utility
from hentk.problem.terms import CostLaw

EMAT = 10.0  # K
HOURS = 8000.0  # h/y
STREAM_H = 0.5  # kW/m²K
UTILITY_H = 1.0  # kW/m²K
PRICES = {"hot": 80.0, "cold": 10.0, "both": 80.0}  # $/kW per year; these and COST follow Björk and Pettersson (2003)
COST = CostLaw(fixed=8000, area=500, exponent=0.75)
REFRIGERANT_PRICE = 150.0  # $/kW per year


def utilities(streams: Sequence[Stream], emat: float) -> list[Utility]:
    """Steam and cooling water that reach every target, and a refrigerant where water is too warm."""
    taken = {stream.name for stream in streams}

    def unused(name: str) -> str:
        return unused(name + "'") if name in taken else name

    hottest = max((s.t_target for s in streams if not s.is_hot), default=100.0)
    coldest = min((s.t_target for s in streams if s.is_hot), default=100.0 + emat)
    steam = min(10.0 * math.ceil((hottest + emat + 20) / 10), HOTTEST)
    found = [
        Utility(unused("HU"), "hot", steam, steam, h=UTILITY_H, price=PRICES["hot"]),
        Utility(unused("CU"), "cold", 20, 30, h=UTILITY_H, price=PRICES["cold"]),
    ]
    if any(s.is_hot and (s.t_target < 20 + emat or s.t_supply < 30 + emat) for s in streams):
        level = max(5.0 * math.floor((coldest - emat - 5) / 5), ABSOLUTE_ZERO)
        found.append(Utility(unused("Refrigerant"), "cold", level, level, h=UTILITY_H, price=REFRIGERANT_PRICE))
    return found


def listed(names: Sequence[str], most: int = 6) -> str:
    """Names for a message, cut short where there are many."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
