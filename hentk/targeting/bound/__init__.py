"""A lower bound on the total annual cost of any network. docs/bound.md gives the argument."""

from hentk.targeting.bound.result import LowerBound, lower_bound, with_bound

__all__ = ["LowerBound", "lower_bound", "with_bound"]
