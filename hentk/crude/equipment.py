"""From a solved simple column to its products, its exchangers and its size."""

from typing import NamedTuple

from hentk.crude.assay import Crude
from hentk.crude.column import SimpleColumn
from hentk.crude.eos import ZERO_CELSIUS, Array, liquid_enthalpy, water_vapour_pressure
from hentk.crude.feed import Coupling
from hentk.crude.flash import NoSolution
from hentk.crude.material import HOUR, Material, mixed
from hentk.crude.results import ColumnResult
from hentk.crude.sizing import diameter_for
from hentk.crude.stages import boil_up
from hentk.crude.streams import Service


class Equipment(NamedTuple):
    """A column's result, the heating and cooling that it needs, and what it passes to a coupled column."""

    result: ColumnResult
    services: list[Service]
    coupling: Coupling | None


def equip(column: SimpleColumn, crude: Crude, feed_duty: float) -> Equipment:
    """Work out the streams around a solved column, whose feed took `feed_duty` [kW]."""
    spec, feed, top, bottoms = column.spec, column.feed, column.distillate, column.bottoms
    p_condenser = column.p_top - spec.condenser_pressure_drop

    def material(flows: Array, water: float, t: float, p: float) -> Material:
        return Material(crude, flows, water, float(t - ZERO_CELSIUS), p)

    heat_left = column.heat - column.pump_around_duty
    reflux, t_stage, _ = column.reflux_carrying(heat_left)
    vapour = material(top + reflux * column.x_reflux, column.water, t_stage, column.p_top)
    _refuse_wet(vapour)
    product = material(top, 0.0 if spec.condenser == "total" else column.water, column.t_top, p_condenser)
    services, condenser_duty = [], 0.0
    if spec.condenser != "coupled":
        if reflux <= 0 and spec.condenser == "total":
            raise NoSolution("its pump-around leaves the condenser no reflux to return, so the top stage would run dry")
        _refuse_wet(product)
        condenser_duty = (heat_left - column.heat_top) / HOUR
        overhead = mixed([vapour], p_condenser)
        services.append(Service(f"condenser {spec.name}", "condenser", overhead, product.temperature))

    draw, circulation = None, 0.0
    if spec.pump_around and column.pump_around_duty > 0:
        t, x = column.profile(heat_left, spec.pump_around.stage)[-1]
        t_return = t - spec.pump_around.temperature_drop
        if t_return < ZERO_CELSIUS:
            raise NoSolution(f"its pump-around, drawn at {t - ZERO_CELSIUS:.0f} °C, would return below 0 °C")
        h_draw, h_return = (liquid_enthalpy(crude.table, end, column.p_top, x) for end in (t, t_return))
        draw, circulation = t - ZERO_CELSIUS, column.pump_around_duty / (h_draw - h_return)
        liquid = material(circulation * x, 0.0, t, column.p_top)
        services.append(Service(f"pump-around {spec.name}", "pump-around", liquid, t_return - ZERO_CELSIUS))

    bottom = material(bottoms, 0.0, column.t_bottom, column.p_bottom)
    reboiler_duty, raised, stripping_diameter = 0.0, 0.0, 0.0
    if spec.stripping == "reboiler":
        reboiler_duty = column.heat + column.heat_bottom - column.heat_in
        raised, t, y = boil_up(crude.table, column.p_bottom, bottoms, reboiler_duty, column.t_bottom)
        liquid = material(bottoms + raised * y, 0.0, t, column.p_bottom)
        services.append(Service(f"reboiler {spec.name}", "reboiler", liquid, bottom.temperature))
        x = liquid.flows / liquid.flow
        stripping_diameter = diameter_for(crude, column.t_bottom, column.p_bottom, raised * y, 0.0, liquid.flow, x)
    elif spec.stripping == "steam":
        raised = column.stripped
        loads = raised * feed.y, spec.steam, bottom.flow + raised, column.inlet[0]
        stripping_diameter = diameter_for(crude, feed.temperature, feed.pressure, *loads)

    # The rectifying section is fullest at one of its ends: under a pump-around at the top, or over the feed.
    full, t, x = column.reflux_carrying(column.heat)
    at_top = diameter_for(crude, t, column.p_top, top + full * column.x_reflux, column.water, full, x)
    rising = max(feed.vapour + raised, product.flow)
    loads = rising * feed.y, column.water, rising - product.flow, column.inlet[0]
    at_feed = diameter_for(crude, feed.temperature, feed.pressure, *loads)

    light, heavy = column.light, column.heavy
    result = ColumnResult(
        column=spec,
        top=product,
        bottom=bottom,
        recoveries=(float(top[light] / feed.flows[light]), float(bottoms[heavy] / feed.flows[heavy])),
        least_stages=column.least_stages,
        stages=(float(column.rectifying_stages), float(column.stripping_stages)),
        diameters=(max(at_top, at_feed), stripping_diameter),
        reflux_ratio=reflux / product.flow,
        least_reflux_ratio=float(column.least_reflux),
        reflux_factor=float(column.reflux / column.least_reflux) if column.least_reflux > 0 else float("inf"),
        top_temperature=vapour.temperature,
        feed_duty=feed_duty,
        condenser_duty=float(condenser_duty),
        reboiler_duty=float(reboiler_duty / HOUR),
        pump_around_duty=float(column.pump_around_duty / HOUR),
        pump_around_flow=float(circulation),
        pump_around_temperature=draw,
        water_decanted=column.water - product.water,
        pump_around_share=float(column.pump_around_duty / column.spare_cooling) if circulation else 0.0,
    )
    return Equipment(result, services, Coupling(vapour, top, heat_left) if spec.condenser == "coupled" else None)


def _refuse_wet(vapour: Material) -> None:
    partial_pressure = vapour.pressure * vapour.water / (vapour.water + vapour.flow)
    if partial_pressure > water_vapour_pressure(vapour.temperature + ZERO_CELSIUS):
        where = f"at its top ({vapour.temperature:.0f} °C, {partial_pressure:.2f} bar of steam)"
        raise NoSolution(
            f"water would condense {where}: use less steam, a smaller pump-around or a heavier top product"
        )
