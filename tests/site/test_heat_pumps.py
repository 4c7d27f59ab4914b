"""Heat pumps: their cycles, their place on the grand composite curve, and the networks around them."""

import json

import numpy as np
import pytest

import hentk
from hentk import CostLaw, InputError, Problem, Stream, Utility
from hentk.resources import bundled
from hentk.site import (
    Carnot,
    Economics,
    HeatPump,
    Lorenz,
    Recompression,
    Refrigerant,
    place_heat_pumps,
    with_heat_pumps,
)
from hentk.site.placement import sized

PLANTS = json.loads((bundled("data") / "site" / "heat_pumps.json").read_text(encoding="utf-8"))
UTILITIES = [Utility("Steam", "hot", 200, 200, price=400), Utility("CW", "cold", 10, 20, price=10)]
VAPOUR = Stream("Vapour", 70, 70, kind="hot", duty=1000)


def boiler(utilities=UTILITIES, **terms):
    return Problem([VAPOUR, Stream("Boil", 90, 90, kind="cold", duty=900)], utilities, dt_min=10, **terms)


def published(name):
    streams = [
        Stream(f"S{n}", a, b, duty=q, dt_contribution=d) for n, (a, b, q, d) in enumerate(PLANTS[name]["streams"])
    ]
    return Problem(streams, dt_min=4), PLANTS[name]["published"]


def test_the_brewery():
    problem, expected = published("brewery")
    pumps = [
        HeatPump(source=-1, sink=sink, duty=duty, cycle=Lorenz(0.55)) for sink, duty in (((18, 82), 8.3), (103, 2.4))
    ]
    assert hentk.targets(problem).hot_utility == pytest.approx(expected["hot_utility"], abs=0.05)
    assert [pump.cop for pump in pumps] == pytest.approx(expected["cop"], abs=0.05)
    assert [pump.cop for pump in pumps] == pytest.approx([3.547, 1.989], abs=5e-4)


def test_the_evaporator():
    problem, expected = published("milk_evaporator")
    assert hentk.targets(problem).hot_utility == pytest.approx(expected["hot_utility"], abs=expected["tolerance"])
    assert HeatPump(source=15, sink=105, duty=1, cycle=Carnot(0.5)).cop == pytest.approx(expected["cop"], abs=0.001)


def test_a_real_cycle_agrees_with_the_tables_of_r134a():
    # From 1.4 to 8 bar, h is 239.16, 275.39 and 95.47 kJ/kg.
    ideal = HeatPump(source=-18.77, sink=31.31, duty=179.92, cycle=Refrigerant("R134a", efficiency=1))
    assert (ideal.work, ideal.evaporator.duty) == pytest.approx((36.23, 143.69), rel=2e-3)
    real = ideal.replace(cycle=Refrigerant("R134a", efficiency=0.5))
    assert real.cop == pytest.approx((143.69 + 72.46) / 72.46, rel=2e-3)
    cooled = ideal.replace(cycle=Refrigerant("R134a", efficiency=1, superheat=5, subcooling=8))
    assert (cooled.condenser.t_target, cooled.evaporator.t_target) == pytest.approx((23.31, -13.77), abs=1e-3)
    assert cooled.cop > ideal.cop and cooled.condenser.duty - cooled.evaporator.duty == pytest.approx(cooled.work)
    assert "wet" in HeatPump(source=50, sink=120, duty=1, cycle=Refrigerant("n-Pentane")).operation.warnings[0]


def test_recompression_agrees_with_a_water_cycle_and_takes_its_vapour():
    pump = HeatPump(sink=100, duty=500, cycle=Recompression(VAPOUR))
    closed = HeatPump(source=70, sink=100, duty=500, cycle=Refrigerant("Water", efficiency=0.75, subcooling=29.999))
    assert pump.cop == pytest.approx(closed.cop, rel=2e-3)
    found = with_heat_pumps(boiler(), pump).problem
    assert [stream.name for stream in found.streams] == ["Vapour", "Boil", "HP condenser"]
    assert found.stream("Vapour").duty == pytest.approx(1000 - 500 + pump.work)
    with pytest.raises(InputError, match="which has 1,000 kW"):
        with_heat_pumps(boiler(), pump.replace(duty=5000))


@pytest.mark.parametrize(
    ("source", "sink", "duty", "warning"),
    [
        (60, 100, 900, None),
        (30, 60, 100, "delivers below"),
        (110, 150, 100, "electric heater"),
        (60, 100, 1100, "only 900 kW"),
    ],
)
def test_a_misplaced_heat_pump_is_warned_of(source, sink, duty, warning):
    found = with_heat_pumps(boiler(), HeatPump(source=source, sink=sink, duty=duty))
    assert (warning in found.warnings[0]) if warning else not found.warnings


def test_the_best_heat_pump_has_the_smallest_lift_that_serves():
    (pump,) = place_heat_pumps(boiler()).pumps
    assert (pump.source, pump.sink, pump.duty) == pytest.approx((60, 100, 900))
    (pump,) = place_heat_pumps(boiler(), Recompression(VAPOUR)).pumps
    assert (pump.source, pump.sink, pump.condenser.legs[0].duty) == pytest.approx((70, 100, 900))
    assert sized(boiler(), HeatPump(source=50, sink=110, duty=1)).duty == pytest.approx(900)


def test_a_payback_is_shown_with_the_terms_behind_it():
    shown = place_heat_pumps(boiler())._repr_html_()
    assert all(text in shown for text in ("Payback", "Electricity costs 0.1", "no exchanger is costed"))


def test_cost_and_co2_may_disagree():
    terms = Economics(electricity_price=0.5, electricity_co2=0.1)
    found = place_heat_pumps(boiler(), economics=terms)
    assert not found.pumps and "No heat pump" in found.notes[0]
    assert place_heat_pumps(boiler(), objective="co2", economics=terms).after.hot_utility == pytest.approx(0, abs=1e-3)
    assert not place_heat_pumps(boiler(), objective="co2", economics=Economics(electricity_co2=1.2)).pumps


def test_placement_is_no_worse_than_a_grid_and_gains_from_a_second_pump_or_a_glide():
    problem = Problem([Stream("H", 70, 30, cp=30), Stream("C", 60, 120, cp=20)], UTILITIES, dt_min=10)
    one, two, gliding = (
        place_heat_pumps(problem, cycle, count=count).appraisal.proposed.tac
        for cycle, count in ((Carnot(), 1), (Carnot(), 2), (Lorenz(), 1))
    )
    trials = (
        sized(problem, HeatPump(source=a, sink=b, duty=1))
        for a in np.arange(20.0, 60, 8)
        for b in np.arange(75.0, 135, 8)
    )
    assert max(two, gliding) < 0.99 * one
    assert one <= min(with_heat_pumps(problem, pump).appraisal.proposed.tac for pump in trials)


def test_waste_heat_in_a_soft_stream_is_a_source():
    need = Stream("Boil", 90, 90, kind="cold", duty=900)
    assert "rejects no heat" in place_heat_pumps(Problem([need], UTILITIES)).notes[0]
    found = place_heat_pumps(Problem([need, Stream("Effluent", 70, 20, cp=200, soft=True)], UTILITIES))
    assert (found.after.hot_utility, found.after.cold_utility) == pytest.approx((0, 0), abs=1)
    assert not found.warnings


def test_a_design_with_and_without():
    problem = boiler(
        cost=CostLaw(10_000, 800, 0.8, annual_factor=0.2),
        hours=5000,
        carbon_price=100,
        utilities=[UTILITIES[0].replace(co2=0.25), UTILITIES[1]],
    )
    terms = Economics(electricity_price=0.08, electricity_co2=0.4, heat_pump_cost=300, boiler_efficiency=0.8)
    found = place_heat_pumps(problem, economics=terms).synthesise(effort=300, progress=False)
    work = 900 * 40 / 373.15 / 0.5
    (design,) = found.proposed.designs.values()
    assert {("HP1 condenser", "Boil"), ("Vapour", "HP1 evaporator")} < {(u.hot, u.cold) for u in design.network.units}
    assert found.table.loc["with", ["fuel", "electricity", "co2"]].tolist() == pytest.approx(
        [0, work, work * 2], abs=0.01
    )
    assert found.table.loc["without", ["fuel", "electricity", "co2"]].tolist() == pytest.approx([1125, 0, 1125])
    assert found.proposed.investment == pytest.approx(design.capital_cost / 0.2 + 270_000)
    assert found.saving == pytest.approx(900 * 400 + 112_500 + (900 - work) * 10 - work * (400 + 200))
    assert found.payback == pytest.approx(found.table.investment["change"] / found.saving)


def test_a_design_takes_a_level_that_is_raised_as_well_as_used():
    problem = boiler([UTILITIES[0].replace(kind="both"), UTILITIES[1]])
    found = with_heat_pumps(problem, HeatPump(source=60, sink=100, duty=900)).synthesise(effort=300, progress=False)
    (design,) = found.without.designs.values()
    assert (found.table.fuel["without"], found.without.tac) == pytest.approx((1000, design.tac))


def test_a_design_that_wastes_a_heat_pump_says_so():
    found = with_heat_pumps(boiler(), HeatPump(source=60, sink=100, duty=1100)).synthesise(effort=300, progress=False)
    assert any("wastes 200 kW" in text for text in found.warnings)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: HeatPump(source=20, sink=110, duty=1, cycle=Refrigerant("R134a")), "critical point of 101.1 °C"),
        (lambda: place_heat_pumps(boiler(), Refrigerant("CO2")), "critical point"),
        (lambda: place_heat_pumps(boiler(), max_sink=80), "max_sink is 80"),
        (lambda: Refrigerant("Amonia"), "knows no refrigerant"),
        (lambda: HeatPump(source=-5, sink=50, duty=1, cycle=Refrigerant("Water")), "freezes"),
        (lambda: HeatPump(source=90, sink=50, duty=1), "must be hotter"),
        (lambda: HeatPump(source=-100, sink=200, duty=1), "electric heater"),
        (lambda: Recompression(Stream("oil", 200, 100, cp=1)), "not a vapour"),
        (lambda: place_heat_pumps(hentk.read("vgo")), "one period at a time"),
    ],
)
def test_faults_name_their_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
