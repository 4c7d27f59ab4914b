"""Beyond one process: total-site targets, cogeneration and heat pumps."""

from hentk.site.appraisal import Economics
from hentk.site.cycles import Carnot, Lorenz, Recompression, Refrigerant
from hentk.site.heat_pump import HeatPump
from hentk.site.integration import with_heat_pumps
from hentk.site.levels import best_levels
from hentk.site.placement import place_heat_pumps
from hentk.site.total_site import site_targets
from hentk.site.turbines import Turbine, cogeneration

__all__ = [
    "Carnot",
    "Economics",
    "HeatPump",
    "Lorenz",
    "Recompression",
    "Refrigerant",
    "Turbine",
    "best_levels",
    "cogeneration",
    "place_heat_pumps",
    "site_targets",
    "with_heat_pumps",
]
