"""Crude oil distillation, by short-cut models and stage by stage: from an assay to the streams of a preheat train."""

from hentk.crude.assay import Assay, Crude
from hentk.crude.feedstock import with_crude
from hentk.crude.files import load, load_assay, save
from hentk.crude.material import Material
from hentk.crude.refinery import ProductSpec, find_keys
from hentk.crude.results import ColumnResult, Simulation
from hentk.crude.shortcut import fenske, kirkbride, molokanov, underwood
from hentk.crude.simulation import simulate
from hentk.crude.sizing import flooding_velocity, guthrie_cost
from hentk.crude.specification import Column, Flowsheet, Preflash, PumpAround
from hentk.moved import forwarder

__all__ = [
    "Assay",
    "Column",
    "ColumnResult",
    "Crude",
    "Flowsheet",
    "Material",
    "Preflash",
    "ProductSpec",
    "PumpAround",
    "Simulation",
    "fenske",
    "find_keys",
    "flooding_velocity",
    "guthrie_cost",
    "kirkbride",
    "load",
    "load_assay",
    "molokanov",
    "save",
    "simulate",
    "underwood",
    "with_crude",
]
__getattr__ = forwarder(__name__)
