"""Existing networks: simulate one, find its bottleneck, and choose the changes that pay."""

from hentk.moved import forwarder
from hentk.retrofit.baseline import appraise
from hentk.retrofit.bottleneck import NetworkPinch, network_pinch
from hentk.retrofit.diagnosis import cross_pinch
from hentk.retrofit.optimisation import optimise
from hentk.retrofit.ranking import Ranking, rank_changes
from hentk.retrofit.reconciliation import reconcile
from hentk.retrofit.result import Change, Retrofit
from hentk.retrofit.simulation import Simulation, simulate
from hentk.retrofit.table import as_table, read_table

__all__ = [
    "Change",
    "NetworkPinch",
    "Ranking",
    "Retrofit",
    "Simulation",
    "appraise",
    "as_table",
    "cross_pinch",
    "network_pinch",
    "optimise",
    "rank_changes",
    "read_table",
    "reconcile",
    "simulate",
]
__getattr__ = forwarder(__name__)
