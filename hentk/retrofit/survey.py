"""A plant survey as it comes: the network that its readings describe, and how far they had to be moved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from hentk.network import Network
from hentk.problem import Problem, checks
from hentk.retrofit.existing import rated
from hentk.retrofit.headings import shown
from hentk.retrofit.interpretation import Reading, interpreted
from hentk.retrofit.reconciliation import ACCURACY, reconcile
from hentk.retrofit.simulation import Simulation
from hentk.retrofit.table import SIDES, TEMPERATURES

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

THERMOMETER = 1.0  # K: standard deviation of a measured temperature


@dataclass(frozen=True, repr=False)
class Survey:
    """A table of units, read and reconciled. Every function of `hentk.retrofit` takes it as the plant.

    `warnings` tell of guesses and of readings that were left out, and `notes` of how the table was read.
    """

    simulation: Simulation
    readings: tuple[Reading, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _duty_errors: Mapping[tuple[str, int], float] = field(compare=False)
    _clean: Network = field(compare=False)

    @property
    def network(self) -> Network:
        """The network, with its reconciled duties. Where temperatures were measured, it has its apparent fouling."""
        return self.simulation.network

    @property
    def exchangers(self) -> "pd.DataFrame":
        """A row for each unit (and period): its duty and the standard error of that, its temperatures, and its U.

        `apparent_u` [kW/m²K] is Q / (A F_T ΔT_mean), and `apparent_fouling` [m²K/kW] is 1 / apparent_u - 1 / clean_u.
        """
        problem = self.simulation.problem
        table = self.simulation.exchangers[[*SIDES, "duty", *TEMPERATURES, "apparent_u"]].copy()
        keys = [(unit, period) for unit in self._clean.units for period in range(len(problem.periods))]
        states = rated(problem, self._clean, self.simulation.area_method).states
        table.insert(3, "duty_error", [self._duty_errors.get((unit.name, period), math.nan) for unit, period in keys])
        table.insert(8, "installed_area", [unit.installed_area or math.nan for unit, _ in keys])
        table.insert(9, "clean_u", [states[unit.name][period].u for unit, period in keys])
        table["apparent_u"] = table["apparent_u"].where(table["installed_area"].notna())
        return shown(problem, table.assign(apparent_fouling=1 / table["apparent_u"] - 1 / table["clean_u"]))

    @property
    def adjustments(self) -> "pd.DataFrame":
        """Each measured duty and temperature beside its reconciled value, in the units that `measure` names.

        Unlike hentk's other tables it holds the problem's display units, since its rows differ in kind.
        """
        import pandas as pd

        problem, rows = self.simulation.problem, []
        for unit, period, what, value, used in self.readings:
            measure, found = (
                "kW" if what == "duty" else "°C",
                getattr(self.simulation.rating.states[unit][period], what),
            )
            was, now = (problem.units.convert(each, measure) for each in (value, found))
            rows.append(
                (unit, problem.periods[period].name, what, was, now, now - was, problem.units.label(measure), used)
            )
        columns = ["unit", "period", "reading", "measured", "reconciled", "change", "measure", "used"]
        table = pd.DataFrame(rows, columns=columns)
        return table.drop(columns="period") if len(problem.periods) == 1 else table

    def plot(self, *, period: int | str | None = None) -> "Figure":
        """The grid diagram of one period (the first by default)."""
        return self.simulation.plot(period=period)

    def __repr__(self) -> str:
        return f"<Survey of {len(self.network.units)} units: {len(self.warnings)} warning(s)>"

    def _repr_html_(self) -> str:
        from hentk.retrofit.figures import survey_html

        return survey_html(self)


def read_survey(
    source: Any,
    problem: Problem,
    *,
    accuracy: float = ACCURACY,
    temperature_accuracy: float = THERMOMETER,
    area_method: str = "integrated",
    **options: Any,
) -> Survey:
    """Read a table of existing units from a CSV, a workbook or a DataFrame, and reconcile what it states.

    Each row names a `unit` and its `hot` and `cold` sides. Beyond that any sufficient mix will do, with the rows in
    any order: terminal temperatures, duties, areas, U, fouling, and positions or stages. `accuracy` is the standard
    deviation of a duty, as a share of it, and `temperature_accuracy` [K] that of a temperature. The `options` are
    `sheet`, `columns`, `units`, `decimal` and `encoding`, as for `hentk.read`.

    >>> from hentk import Problem, Stream
    >>> problem = Problem([Stream("H", 150, 50, cp=2, h=1), Stream("C", 30, 150, cp=2, h=1)])
    >>> table = b"Tag,Hot,Cold,Area,Cold in,Cold out\\nHU1,HU,C,,130,150\\nE1,H,C,25,30,130"
    >>> survey = read_survey(table, problem)
    >>> survey.network.paths["C"], round(survey.network.unit("E1").fouling, 3)
    (('E1', 'HU1'), 0.5)
    """
    errors = (
        checks.number(accuracy, "accuracy", above=0),
        checks.number(temperature_accuracy, "temperature_accuracy", above=0),
    )
    study = interpreted(source, problem, options, errors, area_method)
    simulation = reconcile(problem, study.network, accuracy=accuracy, area_method=area_method)
    notes = [note for note in (*study.notes, *simulation.notes) if note not in study.warnings]
    clean = [u.replace(u=study.stated.unit(u.name).u, fouling=None) for u in simulation.network.units]
    clean = [u.replace(installed_area=study.stated.unit(u.name).installed_area) for u in clean]
    return Survey(
        simulation,
        tuple(study.readings),
        tuple(study.warnings),
        tuple(dict.fromkeys(notes)),
        study.duty_errors,
        simulation.network.replace(units=clean),
    )


def read_table(
    source: Any,
    problem: Problem,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **options: Any,
) -> Network:
    """The network in a table of units, as `read_survey` reads it. What was assumed is in its `note`.

    A table that states every duty and no temperature gives those duties as they stand, even out of balance.

    `hot_position` and `cold_position` count along each stream from its supply: 3 is its third step, and 3a2 the
    second unit on branch a of a split there, whose share is in `hot_fraction` or `cold_fraction`. A row named
    "bypass" is an empty branch, and one with a `temperature_change` a fixed step.

    >>> from hentk import Problem, Stream
    >>> problem = Problem([Stream("H", 150, 50, cp=2), Stream("C", 30, 150, cp=2)])
    >>> table = b"unit,hot,cold,duty,cold_position\\nE1,H,C,200,1\\nHU1,HU,C,40,2"
    >>> read_table(table, problem).paths
    {'H': ('E1',), 'C': ('E1', 'HU1')}
    """
    options |= {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    return interpreted(source, problem, options, (ACCURACY, THERMOMETER), "integrated").network
