"""The headings, with their units, of the columns in this topic's tables."""

from typing import TYPE_CHECKING

from hentk.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

HEADINGS = {
    "added_area": "Added area [m²]",
    "installed_area": "Installed [m²]",
    "stated_duty": "Stated duty [kW]",
    "duty_error": "Standard error [kW]",
    "u": "U [kW/m²K]",
    "clean_u": "Clean U [kW/m²K]",
    "apparent_u": "Apparent U [kW/m²K]",
    "fouling": "Fouling [m²K/kW]",
    "apparent_fouling": "Apparent fouling [m²K/kW]",
    "f_t": "F_T",
    "t_outlet": "Outlet [°C]",
    "shortfall": "Shortfall [kW]",
    "across": "Across the pinch [kW]",
    "own_gain": "Own gain [kW]",
    "heating_saved": "Heating saved [kW]",
    "cost": "Cost [$]",
    "investment": "Investment [$]",
    "saving": "Saving [$/y]",
    "payback": "Payback [y]",
    "co2_saved": "CO₂ saved [t/y]",
    "step_investment": "Investment of the step [$]",
    "step_saving": "Saving of the step [$/y]",
    "step_payback": "Payback of the step [y]",
    "tac": "TAC [$/y]",
    "gain": "Gain [$/y]",
    "kw_per_kelvin": "Recovery per degree [kW/K]",
}


def shown(problem: Problem, table: "pd.DataFrame") -> "pd.DataFrame":
    """A table in hentk's own units, which a notebook, a report and a workbook show in the problem's."""
    return problem.units.shown(table, **HEADINGS)
