"""A crude unit and its heat recovery, optimised together."""

from hentk.crude.system.driver import load_design, optimise, optimize
from hentk.crude.system.files import load_system
from hentk.crude.system.result import SystemDesign
from hentk.crude.system.specification import OPERATION, VARIABLES, Limits, System

__all__ = [
    "OPERATION",
    "VARIABLES",
    "Limits",
    "System",
    "SystemDesign",
    "load_design",
    "load_system",
    "optimise",
    "optimize",
]
