"""Cut points: the yields that they mean, and the keys with which the short-cut model can follow them."""

import numpy as np
from scipy.special import expit

from hentk.crude.assay import Crude
from hentk.crude.column import SimpleColumn
from hentk.crude.eos import WATER_MOLAR_MASS, Array
from hentk.crude.feed import Feed
from hentk.crude.flash import NoSolution
from hentk.crude.material import HOUR, Material
from hentk.crude.specification import Column
from hentk.errors import InputError

SMALLEST_YIELD = 1e-3  # of a tower's feed by volume
REACH = 30.0  # K from a cut point to its keys
FIRST_SHARPNESS = 0.07  # change of ln(top / bottom) for each K of boiling point; rating then finds the true one


def bottom_volume(column: Column, crude: Crude, fed: Array, taken: float) -> float:
    """The bottom product [m³/h] at a cut point, in a tower `fed` these flows, of which `taken` m³/h has gone."""
    feed, cut = Material(crude, fed, 0.0, 0.0, 1.0), column.cut_point or 0.0
    lighter = feed.volume_flow * feed.percent_below(cut) / 100
    volume = feed.volume_flow - lighter - taken
    if min(volume, lighter) < SMALLEST_YIELD * feed.volume_flow:
        first, last = feed.tbp([0.1, 99.9], basis="volume")
        if first < cut < last:
            raise NoSolution(f"its cut point of {cut:.0f} °C must be below that of the column under it")
        product, end = (
            (column.top, f"starts at {first:.0f}") if cut <= first else (column.bottom, f"ends at {last:.0f}")
        )
        raise NoSolution(f"a cut point of {cut:.0f} °C leaves no {product}, since the feed's boiling range {end} °C")
    return volume


def shortcut_column(column: Column, crude: Crude, feed: Feed, taken: Array, t_steam: float) -> SimpleColumn:
    """A column solved by the short-cut model, after those below it in its tower have `taken` these flows.

    One that is specified by a cut point or by ratios is rated on its stages, with keys on each side of its cut.
    """
    where = f"column {column.name!r}"
    if column.gap is not None or (column.pump_around and column.pump_around.span):
        term = "a pump-around's span" if column.gap is None else "a gap"
        raise InputError(f"{where}: the short-cut model cannot keep {term}, so use model='stages'")
    if column.keys and column.cut_point is None and not (column.steam_ratio or column.boil_up_ratio):
        try:
            return _solved(column, crude, feed, t_steam)
        except NoSolution as error:  # keys are numbers, which mean another cut in another crude
            light, heavy = (crude.boiling_points[key - 1] for key in column.keys)
            raise NoSolution(f"{error} (its keys boil at {light:.0f} and {heavy:.0f} °C)") from None
    volumes, wanted = feed.flows * crude.molar_volumes, None
    if column.cut_point is not None:
        wanted = bottom_volume(column, crude, feed.flows + taken, float(taken @ crude.molar_volumes))
    if column.bottom_flow or wanted:
        amounts = volumes if wanted else feed.flows
        place = np.interp(
            amounts.sum() - (wanted or column.bottom_flow), amounts.cumsum() - amounts / 2, crude.boiling_points
        )
        odds = FIRST_SHARPNESS * (place - crude.boiling_points)
        light = min(crude.nearest(place - REACH), len(odds) - 1)
        keys = light, max(crude.nearest(place + REACH), light + 1)
        recoveries = float(expit(odds[light - 1])), float(expit(-odds[keys[1] - 1]))
        bottoms = feed.flows * expit(-odds)
        column = column.replace(keys=keys, recoveries=recoveries, stages=column.stages or column.installed_stages)
    else:
        bottoms = feed.flows * (np.arange(len(volumes)) >= sum(column.keys) / 2 - 1)
    for _ in range(12):  # moles and volumes of the product depend a little on how sharp the cut turns out
        molar_volume = float(bottoms @ crude.molar_volumes / bottoms.sum())
        flow = wanted / molar_volume if wanted else column.bottom_flow or float(bottoms.sum())
        changes = {"bottom_flow": flow} if wanted else {}
        if column.steam_ratio:
            changes["steam"] = column.steam_ratio * flow * molar_volume / WATER_MOLAR_MASS
        if column.boil_up_ratio:
            changes["reboiler_duty"] = column.boil_up_ratio * flow * feed.latent_heat / HOUR
        solver = _solved(column.replace(**changes), crude, feed, t_steam)
        bottoms = solver.bottoms
        if abs(bottoms @ crude.molar_volumes / (flow * molar_volume) - 1) < 1e-4:
            break
    return solver


def _solved(column: Column, crude: Crude, feed: Feed, t_steam: float) -> SimpleColumn:
    solver = SimpleColumn(column, crude.table, feed, t_steam)
    solver.solve()
    solver.check()
    return solver
