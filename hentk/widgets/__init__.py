"""What-if widgets for notebooks. Each opens in one line, and hands back its `problem`, `design` and `result`."""

from typing import TYPE_CHECKING, Any

from hentk.widgets.base import Outcome, WhatIf
from hentk.widgets.board import by_hand
from hentk.widgets.economics import periods, prices
from hentk.widgets.energy import pinch, steam_line
from hentk.widgets.heat_capacity import partitions
from hentk.widgets.options import simple_or_cheap
from hentk.widgets.own_file import upload
from hentk.widgets.plant import fouling
from hentk.widgets.site import heat_pump, steam_levels

if TYPE_CHECKING:
    from hentk.widgets.crude import column

__all__ = [
    "Outcome",
    "WhatIf",
    "by_hand",
    "column",
    "fouling",
    "heat_pump",
    "partitions",
    "periods",
    "pinch",
    "prices",
    "simple_or_cheap",
    "steam_levels",
    "steam_line",
    "upload",
]


def __getattr__(name: str) -> Any:
    # The crude column brings a thermodynamics library, which the other widgets need not wait for.
    if name == "column":
        from hentk.widgets.crude import column

        return column
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
