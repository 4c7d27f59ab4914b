"""Describing, simulating, reconciling and diagnosing an existing network."""

import dataclasses
import json

import ht
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hentk
from hentk import Branch, InputError, Network, Period, Problem, Split, Stream, TemperatureStep, Unit
from hentk.resources import bundled
from hentk.retrofit import as_table, cross_pinch, read_table, reconcile, simulate

CHEN = json.loads((bundled("data") / "retrofit" / "chen_2008.json").read_text(encoding="utf-8"))
CRUDE = hentk.read("crude_train_segmented")
TRAIN = hentk.read_network("crude_train_segmented.existing")
PAIR = Problem([Stream("H", 200, 40, cp=3, h=1), Stream("C", 30, 190, cp=5, h=1)], emat=10)
PATHS = {"H": ["E1", "CU1"], "C": ["E1", "HU1"]}


def pair(duty=300.0, heater=None, cooler=None, **more):
    heater, cooler = heater or 800 - duty, cooler or 480 - duty
    units = [Unit("E1", "H", "C", duty, **more), Unit("HU1", "HU", "C", heater), Unit("CU1", "H", "CU", cooler)]
    return Network(units, PATHS)


def desalted():
    """Two periods, one without H2, a nested split with a bypass, a desalter and a condensing stream."""
    crude = Stream.from_segments("crude", [(30, 100, 700), (100, 200, 1200)], h=1)
    hot, vapour = Stream("H1", 250, 60, cp=5, h=1), Stream("H2", 150, 150, kind="hot", duty=300, h=2)
    problem = Problem(periods=[Period("full", [crude, hot, vapour]), Period("low", [crude.scaled(0.5), hot])])
    units = [
        Unit("E1", "H1", "crude", [400, 200], shells=2),
        Unit("E2", "H1", "crude", [200, 150], u=0.3),
        Unit("E3", "H2", "crude", [300, 0]),
        Unit("HU1", "HU", "crude", [1050, 625]),
        Unit("CU1", "H1", "CU", [350, 600]),
    ]
    inner = Split([Branch([0.9, 1.0], ["E2"]), Branch([0.1, 0.0])])
    front = Split([Branch([0.5, 0.9], [inner]), Branch([0.5, 0.1], ["E3"])])
    paths = {"crude": [front, TemperatureStep("desalter", -5), "E1", "HU1"], "H1": ["E1", "E2", "CU1"], "H2": ["E3"]}
    return problem, Network(units, paths)


@pytest.mark.parametrize("table", ["table_4_1", "table_4_2"])
def test_chen_example_4_1(table):
    streams = [stream.replace(duty=stream.duty) for stream in CRUDE.streams] if table == "table_4_1" else CRUDE.streams
    found = simulate(CRUDE.replace(streams=streams), TRAIN).exchangers
    for name, published in CHEN[table].items():
        assert list(found.loc[name, CHEN["temperature_columns"]]) == pytest.approx(
            [1500 if t == 1510 else t for t in published], abs=1.0
        ), name


def test_chen_areas():
    assert simulate(CRUDE, TRAIN).area == pytest.approx(3669, rel=0.01)


@pytest.mark.parametrize("shells", [None, 1, 3])
@pytest.mark.parametrize("area", [2.0, 20.0, 200.0])
def test_duty_from_area_is_that_of_the_effectiveness_method(shells, area):
    subtype = {"subtype": "S&T", "n_shell_tube": shells} if shells else {"subtype": "counterflow"}
    effectiveness = ht.effectiveness_from_NTU(area / (1 / 0.5 + 0.4) / 3, 3 / 5, **subtype)
    found = simulate(PAIR, pair(installed_area=area, shells=shells), given="areas", fouling=0.4)
    assert found.heat_recovery == pytest.approx(effectiveness * 3 * 170, rel=1e-4)
    overcooled = min(480 - found.heat_recovery, 0)  # no cooler can undo that
    assert list(found.outlets["shortfall"]) == pytest.approx([overcooled, 0], abs=1e-4)


@pytest.mark.parametrize("method", ["integrated", "chen"])
def test_the_areas_that_duties_need_give_those_duties_back(method):
    bare = TRAIN.replace(units=[unit.replace(installed_area=None) for unit in TRAIN.units])
    found = simulate(CRUDE, bare, given="areas", area_method=method)
    assert [u.duty[0] for u in found.network.units] == pytest.approx([u.duty[0] for u in TRAIN.units], abs=0.1)


def test_areas_with_periods_steps_and_latent_heat():
    problem, network = desalted()
    assert not any("leaves at" in note for note in simulate(problem, network).notes)
    found = simulate(problem, network, given="areas")
    table = found.exchangers
    assert table.loc[("E3", "low"), "duty"] == 0
    for name in ("E1", "E2"):
        assert list(table.loc[name, "area_needed"]) == pytest.approx(list(table.loc[name, "installed_area"]), rel=1e-5)
    assert found.outlets.loc["crude", "shortfall"].abs().max() < 1e-3


@settings(max_examples=5)
@given(st.lists(st.floats(0.5, 300), min_size=6, max_size=6))
def test_exchangers_in_series_act_as_one(areas):
    names = [f"E{n}" for n in range(6)]
    problem = Problem([Stream("H", 200, 40, cp=3, h=1), Stream("C", 30, 190, cp=3, h=1)])
    units = [Unit(name, "H", "C", 0, installed_area=area) for name, area in zip(names, areas, strict=True)]
    ntu = 0.5 * sum(areas) / 3
    found = simulate(problem, Network(units, {"H": names, "C": names[::-1]}), given="areas")
    assert found.heat_recovery == pytest.approx(ntu / (1 + ntu) * 3 * 170, rel=1e-5)


def test_throughput_overloads_the_furnace():
    free = simulate(CRUDE, TRAIN, given="areas", throughput=1.1)
    limited = simulate(CRUDE, TRAIN, given="areas", throughput=1.1, limit_utilities=True)
    assert free.hot_utility > 1.1 * 88_985 and any(note.startswith("E14 needs") for note in free.notes)
    assert free.outlets.loc["Feed PreH 1", "t_outlet"] == pytest.approx(365)
    assert limited.outlets.loc["Feed PreH 1", "t_outlet"] < 360
    assert limited.exchangers.loc["E14", "area_needed"] == pytest.approx(135, rel=1e-5)


def test_films_that_follow_the_flow_keep_every_temperature():
    base = simulate(PAIR, pair(), given="areas")
    scaled = simulate(PAIR, pair(), given="areas", throughput=2, film_exponent=1)
    assert scaled.heat_recovery == pytest.approx(2 * base.heat_recovery)


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (Network([Unit("E7", "H9", "C", 1)], {"C": ["E7"]}), {}, "'E7' names 'H9'"),
        (pair(heater=300), {}, r"out of balance(.|\n)*E1, HU1"),
        (Network(pair(470).units, PATHS | {"C": ["HU1", "E1"]}), {}, "E1 has a temperature cross"),
        (pair(450, shells=1), {}, "E1 cannot reach .* more shells"),
        (pair(), {"throughput": 1.1}, "given='areas'"),
        (pair(), {"fouling": {"E9": 1}}, "fouling names 'E9'"),
        (pair(), {"fouling": -1}, "0 or more"),
        (pair(0.0), {"given": "areas"}, "'E1' needs an installed_area"),
    ],
)
def test_bad_networks_name_the_unit(network, options, message):
    with pytest.raises(InputError, match=message):
        simulate(PAIR, network, **options)


def test_small_imbalances_are_reported_and_reconciled():
    measured = pair(heater=510, cooler=176)
    assert sum("leaves at" in note for note in simulate(PAIR, measured).notes) == 2
    closed = reconcile(PAIR, measured)
    hentk.rate(PAIR, closed.network)
    # With one free duty the weighted least squares has a closed form.
    weights, estimates = 1 / np.array([300, 510, 176]) ** 2, np.array([300, 800 - 510, 480 - 176])
    assert closed.heat_recovery == pytest.approx(weights @ estimates / weights.sum())
    assert reconcile(PAIR, measured, accuracy={"E1": 0}).heat_recovery == pytest.approx(300)
    with pytest.raises(InputError, match="no duties of E1"):
        reconcile(PAIR, measured, accuracy=0)


def test_reconciling_across_a_temperature_step():
    problem, network = desalted()
    noisy = network.replace(
        units=[u.replace(duty=[q * (1 + 0.01 * (-1) ** n) for q in u.duty]) for n, u in enumerate(network.units)]
    )
    hentk.rate(problem, reconcile(problem, noisy).network)


@pytest.mark.parametrize("dt_min", [0, 10, 30, 70])
@pytest.mark.parametrize("case", [(CRUDE, TRAIN), (PAIR, pair())])
def test_heat_across_the_pinch_is_the_excess_over_the_target(case, dt_min):
    excess = simulate(*case).hot_utility - hentk.targets(case[0], dt_min).hot_utility
    assert cross_pinch(*case, dt_min=dt_min)["across"].sum() == pytest.approx(excess, abs=0.05)


@pytest.mark.parametrize("dt_min", [10, 60, 80])
def test_heat_across_the_pinch_with_periods_mixing_and_latent_heat(dt_min):
    problem, network = desalted()
    table, units = cross_pinch(problem, network, dt_min=dt_min), simulate(problem, network).exchangers
    for period in hentk.targets(problem, dt_min).periods:
        excess = units.loc[("HU1", period.name), "duty"] - period.hot_utility
        assert table.xs(period.name, level="period")["across"].sum() == pytest.approx(excess, abs=1e-3)


@pytest.mark.parametrize("case", [(CRUDE, TRAIN), desalted()])
def test_a_table_reads_back(case, tmp_path):
    problem, network = case
    as_table(problem, network).to_excel(tmp_path / "units.xlsx", index=False)
    for source in (
        tmp_path / "units.xlsx",
        as_table(problem, network).to_csv(sep=";", decimal=",", index=False).encode(),
    ):
        assert dataclasses.replace(read_table(source, problem), note=network.note) == network


def test_a_table_in_other_units_and_without_positions():
    text = "Tag,Hot stream,Cold stream,Duty [MW],Area (ft2),U [W/m2K],Built\n"
    text += "HU1,HU,C,0.5\nE1,H,C,0.3,100,400,1987\nCU1,H,CU,0.18"
    network = read_table(text.encode(), PAIR)
    assert network.paths == pair().paths
    assert network.unit("E1") == Unit("E1", "H", "C", 300, installed_area=100 * 0.09290304, u=0.4)
    assert "'Built'" in network.note and "no positions" in network.note


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("E1,H9,C,300,1,1", "row 2, E1: 'H9' is not a stream"),
        ("E1,H,C,lots,1,1", "cell D2"),
        ("E1,H,C,300,1,1\nE1,H,C,300,2,2", "row 3, E1: it is already in row 2"),
        ("E1,H,C,300,1,1\nE2,H,C,300,1,2", "E2: it has the position of E1 on H"),
        ("E1,H,C,300,1,1\nE2,H,C,,2,2", "no duties bring H, C"),
        ("E1,H,C,300,1,1\nE2,H,C,9,,2", "E2: its position on H is missing"),
        ("E1,H,C,300,first,1", "not a position"),
        ("E1,H,C,300,1a,1\nE2,H,C,9,1b,2", "needs a fraction"),
        ("E1,H,C,300,1a,1,0.5\nE2,H,C,9,1b,2,0.3", "round E1, E2 sum to 0.8"),
        ("E1,H,C,300,1,1,0.5", "belongs on a branch"),
    ],
)
def test_a_bad_table_names_the_row(rows, message):
    with pytest.raises(InputError, match=message):
        read_table(f"unit,hot,cold,duty,hot_position,cold_position,hot_fraction\n{rows}".encode(), PAIR)
