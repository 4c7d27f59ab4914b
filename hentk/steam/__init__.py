"""Steam systems: the minimum steam flow for a set of heat users, with condensate reuse, and layouts that achieve it."""

from hentk.steam.layout import Layout
from hentk.steam.models import optimise_layout
from hentk.steam.piping import Heater, Pipe
from hentk.steam.properties import Steam
from hentk.steam.target import SteamTarget, steam_target
from hentk.steam.users import case_study, heaters

optimize_layout = optimise_layout

__all__ = [
    "Heater",
    "Layout",
    "Pipe",
    "Steam",
    "SteamTarget",
    "case_study",
    "heaters",
    "optimise_layout",
    "optimize_layout",
    "steam_target",
]
