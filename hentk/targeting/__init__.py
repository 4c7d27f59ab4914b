"""Targets that come before any design."""

from hentk.targeting.bound import LowerBound, lower_bound, with_bound
from hentk.targeting.capital import CostCurve, Supertargets, cost_curve, supertargets
from hentk.targeting.cascade import Targets, targets
from hentk.targeting.energy_use import equivalent_dt_min
from hentk.targeting.no_recovery import no_recovery
from hentk.targeting.utilities import Placement, place_utilities

__all__ = [
    "CostCurve",
    "LowerBound",
    "Placement",
    "Supertargets",
    "Targets",
    "cost_curve",
    "equivalent_dt_min",
    "lower_bound",
    "no_recovery",
    "place_utilities",
    "supertargets",
    "targets",
    "with_bound",
]
