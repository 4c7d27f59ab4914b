"""The same unit on another crude."""

import math
from contextlib import suppress

from hentk.crude.assay import Assay, Crude
from hentk.crude.eos import WATER_MOLAR_MASS
from hentk.crude.mesh.results import TooCold, WetStage
from hentk.crude.results import ColumnResult, Simulation
from hentk.crude.simulation import simulate
from hentk.crude.specification import Column, Flowsheet
from hentk.errors import InfeasibleError, InputError

LATENT_HEAT = 9.0  # kW for 1 kmol/h, roughly
DRYING = 0.8  # what is left of the steam and of the pump-arounds' shares after each try
WARMING, WARMEST = 5.0, 20.0  # K added to a feed temperature in each try, and in all
TRIES = 12
COLDEST_DRUM = 40.0  # °C


def with_crude(flowsheet: Flowsheet, crude: Assay | Crude) -> Flowsheet:
    """The unit on another crude, at the same cut points and on the same stages. An assay takes the same volume flow.

    Steam keeps its ratio to the product that it strips, a reboiler its boil-up ratio, and a pump-around its share of
    the cooling. If water would then condense in a tower, steam and pump-arounds are turned down, and if it would have
    no overflash, its feed is made up to 20 K hotter. The result's `notes` say so.
    """
    if not isinstance(flowsheet, Flowsheet) or not isinstance(crude, Assay | Crude):
        raise InputError("with_crude takes a Flowsheet and an Assay or a Crude: load() and load_assay() read them")
    notes = list(crude.notes) if isinstance(crude, Assay) else []
    if isinstance(crude, Assay):
        crude = crude.characterise(volume_flow=float(flowsheet.crude.molar_volumes @ flowsheet.crude.flows))
    columns = flowsheet.columns
    if not all(map(_follows_the_crude, columns)):
        today = _as_it_runs(flowsheet)
        cuts = today.cut_table["cut_point"]
        columns = [_in_ratios(column, today.columns[column.name], cuts[column.name]) for column in columns]
    columns = [column.replace(keys=(), recoveries=(), stages=None) for column in columns]
    return _made_to_run(flowsheet.replace(crude=crude, columns=columns, notes=notes))


def _follows_the_crude(column: Column) -> bool:
    by_duty = column.pump_around and column.pump_around.share is None
    fixed = any((column.steam, column.reboiler_duty, column.reflux_factor, column.reflux_ratio, column.stages, by_duty))
    return column.cut_point is not None and bool(column.installed_stages) and not fixed


def _as_it_runs(flowsheet: Flowsheet) -> Simulation:
    if flowsheet.model == "shortcut":
        with suppress(InfeasibleError):
            return simulate(flowsheet, model="stages")
    return simulate(flowsheet)


def _in_ratios(column: Column, result: ColumnResult, cut_point: float) -> Column:
    """A column as it runs, in terms that do not depend on the crude."""
    stages = column.installed_stages or tuple(math.ceil(count - 1e-6) for count in result.stages)
    changes = {
        "installed_stages": stages,
        "cut_point": float(cut_point) if column.cut_point is None else column.cut_point,
    }
    if column.steam:
        changes["steam_ratio"] = column.steam * WATER_MOLAR_MASS / result.bottom.volume_flow
    if column.stripping == "reboiler" and column.gap is None:
        estimate = result.reboiler_duty / LATENT_HEAT / result.bottom.flow
        changes["boil_up_ratio"] = estimate if math.isnan(result.boil_up_ratio) else result.boil_up_ratio
    if column.pump_around and column.pump_around.share is None:
        changes["pump_around"] = column.pump_around.replace(share=result.pump_around_share)
    return column.replace(**changes)


def _made_to_run(flowsheet: Flowsheet) -> Flowsheet:
    """The flowsheet, turned down or warmed until it runs stage by stage; or as it is, if that does not help."""
    kept, added = 1.0, 0.0
    for _ in range(TRIES):
        trial = flowsheet.replace(columns=[_adjusted(column, kept, added) for column in flowsheet.columns])
        try:
            run = simulate(trial, model="stages")
        except WetStage:
            kept *= DRYING
        except TooCold:
            if (added := added + WARMING) > WARMEST:
                break
        except InfeasibleError:
            break
        else:
            notes = list(flowsheet.notes)
            if kept < 1:
                notes.append(f"Steam ratios and pump-around shares were cut to {kept:.0%}, or water would condense.")
            if added:
                notes.append(f"Feed temperatures were raised by {added:g} K, or there would be no overflash.")
            notes += [
                f"The overhead of column {name!r} condenses only at {result.top.temperature:.0f} °C, which cooling "
                "water may not reach: raise the pressure, or take off gas with a partial condenser."
                for name, result in run.columns.items()
                if result.condenser_duty and result.top.temperature < COLDEST_DRUM
            ]
            return trial.replace(notes=notes)
    return flowsheet


def _adjusted(column: Column, kept: float, added: float) -> Column:
    if column.steam_ratio:
        column = column.replace(steam_ratio=kept * column.steam_ratio)
    if column.pump_around and column.pump_around.share != 1:
        column = column.replace(pump_around=column.pump_around.replace(share=kept * (column.pump_around.share or 0)))
    if column.feed_temperature is not None:
        column = column.replace(feed_temperature=column.feed_temperature + added)
    return column
