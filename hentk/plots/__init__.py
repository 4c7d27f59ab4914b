"""Figures and reports."""

from hentk.moved import forwarder
from hentk.plots.blocks import block_diagram
from hentk.plots.curves import composite_curves, grand_composite_curve, target_curves
from hentk.plots.grid import grid_diagram
from hentk.plots.profiles import exchanger_profiles
from hentk.plots.report import report_html
from hentk.plots.stages import superstructure_diagram

__all__ = [
    "block_diagram",
    "composite_curves",
    "exchanger_profiles",
    "grand_composite_curve",
    "grid_diagram",
    "report_html",
    "superstructure_diagram",
    "target_curves",
]
__getattr__ = forwarder(__name__)
