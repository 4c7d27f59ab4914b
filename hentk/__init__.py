"""Heat integration in Jupyter: from a stream table to a checked, costed heat exchanger network."""

import importlib
from types import ModuleType

from hentk import startup as startup  # first, so that it covers the imports below
from hentk.errors import HentkError, InfeasibleError, InputError
from hentk.io import cases, read, read_network
from hentk.loading import load
from hentk.network import Branch, Design, Network, Split, TemperatureStep, Unit, rate
from hentk.problem import (
    CostLaw,
    MatchCost,
    Period,
    Problem,
    Restrictions,
    RetrofitTerms,
    Shells,
    Stream,
    Units,
    Utility,
)
from hentk.resources import VERSION
from hentk.sweeps import sweep
from hentk.synthesis import synthesise
from hentk.targeting import targets
from hentk.trade_offs import TradeOff, trade_off

__version__ = VERSION
synthesize = synthesise
__all__ = [
    "Branch",
    "CostLaw",
    "Design",
    "HentkError",
    "InfeasibleError",
    "InputError",
    "MatchCost",
    "Network",
    "Period",
    "Problem",
    "Restrictions",
    "RetrofitTerms",
    "Shells",
    "Split",
    "Stream",
    "TemperatureStep",
    "TradeOff",
    "Unit",
    "Units",
    "Utility",
    "cases",
    "load",
    "rate",
    "read",
    "read_network",
    "sweep",
    "synthesise",
    "synthesize",
    "targets",
    "trade_off",
]
_TOPICS = (
    *("assignments", "crude", "exercises", "models", "multiperiod", "partitioning", "pinch_design"),
    *("plots", "rerating", "retrofit", "site", "steam", "widgets"),
)


def __getattr__(name: str) -> ModuleType:
    """The topics load on first use, so that `import hentk` stays quick."""
    if name in _TOPICS:
        return importlib.import_module(f"hentk.{name}")
    raise AttributeError(f"module 'hentk' has no attribute {name!r}")
