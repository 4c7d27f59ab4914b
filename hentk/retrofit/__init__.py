"""Existing networks: simulate one, find its bottleneck, and choose the changes that pay."""

from hentk.moved import forwarder
from hentk.retrofit.baseline import appraise
from hentk.retrofit.bottleneck import NetworkPinch, network_pinch
from hentk.retrofit.cleaning import rank_cleaning
from hentk.retrofit.diagnosis import cross_pinch
from hentk.retrofit.optimisation import optimise, optimize
from hentk.retrofit.planning import RoadMap, road_map
from hentk.retrofit.ranking import Ranking, rank_changes
from hentk.retrofit.reconciliation import reconcile
from hentk.retrofit.result import Change, Retrofit
from hentk.retrofit.simulation import Simulation, simulate
from hentk.retrofit.survey import Survey, read_survey, read_table
from hentk.retrofit.table import as_table

__all__ = [
    "Change",
    "NetworkPinch",
    "Ranking",
    "Retrofit",
    "RoadMap",
    "Simulation",
    "Survey",
    "appraise",
    "as_table",
    "cross_pinch",
    "network_pinch",
    "optimise",
    "optimize",
    "rank_changes",
    "rank_cleaning",
    "read_survey",
    "read_table",
    "reconcile",
    "road_map",
    "simulate",
]
__getattr__ = forwarder(__name__)
