"""Streams, utilities, periods and costs."""

from hentk.problem.period import Period
from hentk.problem.problem import Problem
from hentk.problem.stream import CpPiece, Stream, Utility
from hentk.problem.terms import CostLaw, MatchCost, Restrictions, RetrofitTerms, Shells
from hentk.problem.units import Units

__all__ = [
    "CostLaw",
    "CpPiece",
    "MatchCost",
    "Period",
    "Problem",
    "Restrictions",
    "RetrofitTerms",
    "Shells",
    "Stream",
    "Units",
    "Utility",
]
