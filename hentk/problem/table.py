"""hentk's tables as they are shown: in the user's units, each stated in its heading."""

import re
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from hentk.problem.units import Units

HEADINGS = {
    "t_supply": "Supply [°C]",
    "t_target": "Target [°C]",
    "t_in": "In [°C]",
    "t_out": "Out [°C]",
    "t_high": "From [°C]",
    "t_low": "To [°C]",
    "cp": "CP [kW/K]",
    "net_cp": "Net CP [kW/K]",
    "duty": "Duty [kW]",
    "surplus": "Surplus [kW]",
    "heat_in": "Heat in [kW]",
    "heat_out": "Heat out [kW]",
    "h": "h [kW/m²K]",
    "price": "Price [$/kW y]",
    "limit": "Limit [kW]",
    "co2": "CO₂ [kg/kWh]",
    "dt_contribution": "ΔT contribution [K]",
    "ft": "FT",
    "extra_cost": "Extra cost [$/y]",
    "hot_in": "Hot in [°C]",
    "hot_out": "Hot out [°C]",
    "cold_in": "Cold in [°C]",
    "cold_out": "Cold out [°C]",
    "approach": "Approach [K]",
    "dt_min": "ΔTmin [K]",
    "emat": "ΔTmin [K]",
    "area": "Area [m²]",
    "area_needed": "Area needed [m²]",
    "tac": "TAC [$/y]",
    "operating_cost": "Utilities [$/y]",
    "capital_cost": "Capital [$/y]",
    "hot_utility": "Hot utility [kW]",
    "cold_utility": "Cold utility [kW]",
    "heat_recovery": "Heat recovery [kW]",
    "pinches": "Pinch, hot / cold [°C]",
}


def heading_of(column: object) -> str:
    """A column's heading, in hentk's own units."""
    name = str(column)
    return HEADINGS.get(name) or (name if name.endswith("]") else (name[:1].upper() + name[1:]).replace("_", " "))


def converted(table: pd.DataFrame, units: "Units") -> pd.DataFrame:
    """A copy in `units`. A column is converted if it is named in HEADINGS, or ends in one of hentk's own units.

    A column "amount" is converted row by row, by the column "measure". A table that came from here is left as it is.
    """
    shown = pd.DataFrame(table).copy()
    if table.attrs.get("shown"):
        return shown
    if {"amount", "measure"} <= set(shown.columns):
        shown["amount"] = [units.convert(*pair) for pair in zip(shown["amount"], shown["measure"], strict=True)]
        shown["measure"] = [units.label(measure) for measure in shown["measure"]]
        shown = shown.rename(columns={"cost": "Cost [$/y]"})
    own = table.attrs.get("headings", {})
    headings = [own.get(column) or heading_of(column) for column in shown.columns]
    for position, heading in enumerate(headings):
        shown.isetitem(position, _column(shown.iloc[:, position], heading, units))
    shown.columns = pd.Index([units.heading(heading) for heading in headings])
    if shown.index.name is not None and (heading := heading_of(shown.index.name)).endswith("]"):
        shown.index = pd.Index(_column(shown.index.to_series(), heading, units), name=units.heading(heading))
    shown.attrs["shown"] = True
    return shown


def _column(values: pd.Series, heading: str, units: "Units") -> Any:
    found = re.search(r"\[([^][]+)\]$", heading)
    if not found or units.convert(1.0, unit := found[1]) == 1.0:
        return values

    def cell(value: Any) -> Any:
        if isinstance(value, str):  # such as the pinch "90 / 80"
            return units.numerals(value, unit)
        return value if value is None or value is pd.NA else units.convert(value, unit)

    return values.map(cell)


class Table(pd.DataFrame):
    """A DataFrame in hentk's own units that a notebook shows in the user's. What is derived from it is a plain one."""

    _metadata = ["_units"]  # noqa: RUF012
    _units: "Units"

    @classmethod
    def shown_in(cls, table: pd.DataFrame, units: "Units") -> pd.DataFrame:
        """The same table, to be shown in these units."""
        made = cls(table)
        made._units = units
        return made

    def _repr_html_(self) -> str:
        from hentk.plots.display import frame_html

        return frame_html(self, self._units)
