"""hentk's tables as they are shown: in the user's units, each stated in its heading."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from hentk.problem.units import Units

NOISE = 1e-7  # what is left of zero after rounding errors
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


def _cells(values: Iterable[Any]) -> list[str]:
    """A column as text. Its numbers share their decimals, as few as give most of them four figures."""

    def is_number(value: Any) -> bool:
        return isinstance(value, Real) and not isinstance(value, bool)

    column: list[Any] = [
        None if value is pd.NA or (is_number(value) and math.isnan(value)) else value for value in values
    ]
    sizes = sorted(abs(value) for value in column if is_number(value) and NOISE < abs(value) < math.inf) or [1.0]
    most = min(max(3 - math.floor(math.log10(sizes[len(sizes) // 2])), 0), 6)
    decimals = next((n for n in range(most) if all(round(size, n) == round(size, most) for size in sizes)), most)

    def cell(value: Any) -> str:
        if not is_number(value):
            return (
                ""
                if value is None
                else ("yes" if value else "no")
                if isinstance(value, bool | np.bool_)
                else str(value)
            )
        too_small = NOISE < abs(value) < 5 * 10.0**-decimals and round(value, decimals) != value
        return f"{value:.2g}" if too_small else f"{value:z,.{decimals}f}"

    return [cell(value) for value in column]


def text_columns(table: pd.DataFrame, units: "Units") -> list[list[str]]:
    """Each column as text in `units`, under its heading, with figures rounded for reading."""
    if any(table.index.names) or not pd.api.types.is_integer_dtype(table.index):
        table = table.reset_index(names=[name or "" for name in table.index.names], allow_duplicates=True)
    shown = units.table(table)
    if "Measure" in shown and "Amount" in shown:  # each row has its own unit, and so its own decimals
        shown["Amount"] = [_cells([amount])[0] for amount in shown["Amount"]]
    return [[heading_of(name), *_cells(column)] for name, column in shown.items()]


def table_text(table: pd.DataFrame, units: "Units") -> str:
    """A table in `units` for a console, with its first column set to the left."""
    padded = [
        [(cell.rjust if number else cell.ljust)(max(map(len, column))) for cell in column]
        for number, column in enumerate(text_columns(table, units))
    ]
    return "\n".join(f"  {'  '.join(row)}".rstrip() for row in zip(*padded, strict=True))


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
