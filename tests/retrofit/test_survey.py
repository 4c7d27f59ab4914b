"""Surveys as they come: order, splits, duties and fouling from whatever was measured."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hentk
from hentk import Branch, InputError, Network, Problem, Split, Stream, TemperatureStep, Unit
from hentk.network.structure import layout
from hentk.retrofit import appraise, as_table, read_survey, read_table, simulate
from tests.retrofit.test_simulation import CHEN, CRUDE, PAIR, TRAIN

SURVEYS = Path(__file__).with_name("surveys")
STREAMS = hentk.read(SURVEYS / "train_streams.xlsx")
SEASONS = hentk.read(SURVEYS / "train_streams_two_seasons.xlsx")
PLANT = read_table(SURVEYS / "train_positions.xlsx", STREAMS)
ENDS = ["hot_in", "hot_out", "cold_in", "cold_out"]


def measured(problem, network, *columns, noise=0.0, seed=0, **options):
    """A survey of a simulated plant, with its rows shuffled. `noise` [K] is also the per cent error of a duty."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame(simulate(problem, network, **options).exchangers).reset_index()
    table[ENDS] += random.normal(0, noise, (len(table), 4))
    table["duty"] *= 1 + random.normal(0, noise / 100, len(table))
    table["u"] = [network.unit(name).u for name in table["unit"]]
    when = ["period"] if "period" in table else []
    return table[["unit", *when, "hot", "cold", *columns]].sample(frac=1, random_state=seed)


def duties(network, like):
    return [duty for unit in like.units for duty in network.unit(unit.name).duty]


@pytest.mark.parametrize("name", ["train_flow_order.xlsx", "train_areas_only.xlsx"])
def test_the_train_is_the_same_however_it_is_stated(name):
    network = read_table(SURVEYS / name, STREAMS)
    assert network.paths == PLANT.paths
    assert duties(network, PLANT) == pytest.approx(duties(PLANT, PLANT), abs=3)
    for plant in (network, read_survey(SURVEYS / name, STREAMS)):
        assert simulate(STREAMS, plant).hot_utility == pytest.approx(25_801, abs=2)


@pytest.mark.parametrize("name", ["total_row", "letter_case", "decimal_positions"])
def test_tables_that_differ_only_in_form(name):
    network = read_table(SURVEYS / f"network_{name}.csv", hentk.read(SURVEYS / "network_streams.csv"))
    assert network.paths["Crude"] == ("E1", "E2", "Furnace")
    assert [unit.duty[0] for unit in network.units] == [1500.5, 3000, 2999.5, 1000, 599.5]


@pytest.mark.parametrize(
    "columns", [ENDS, [*ENDS, "duty"], ["hot_out", "cold_out", "duty"], ["hot_in", "cold_in", "duty"]]
)
def test_a_noisy_survey_in_any_order(columns):
    survey = read_survey(measured(STREAMS, PLANT, *columns, noise=0.5), STREAMS)
    assert survey.network.paths == PLANT.paths and not survey.warnings
    assert duties(survey.network, PLANT) == pytest.approx(duties(PLANT, PLANT), rel=0.03)
    hentk.rate(STREAMS, survey.network)


def test_chens_train_from_his_printed_temperatures():
    table = pd.DataFrame.from_dict(CHEN["table_4_2"], orient="index", columns=ENDS)
    rows = as_table(CRUDE, TRAIN)[["unit", "hot", "cold", "duty"]].join(table, on="unit")
    network = read_table(rows.sample(frac=1, random_state=1), CRUDE)
    assert layout(network) == layout(TRAIN)
    assert sorted(b.fraction[0] for b in network.paths["Pump-Ar 1"][0].branches) == pytest.approx(
        [0.15, 0.85], abs=0.01
    )
    assert ("E11", "E9", "E7", "E5", "E3", "E1") in [branch.path for branch in network.paths["Feed PreH 1"][0].branches]


def branched():
    hot = [Stream("H1", 300, 90, cp=40), Stream("H2", 180, 60, cp=20)]
    problem = Problem([*hot, Stream("C", 30, 280, cp=50)])
    units = [Unit("E1", "H1", "C", 2100), Unit("E2", "H2", "C", 1400), Unit("E3", "H1", "C", 3000)]
    units += [Unit("HU1", "HU", "C", 6250), Unit("CU1", "H1", "CU", 3300), Unit("CU2", "H2", "CU", 1000)]
    paths = {
        "C": [Split([Branch(0.4, ["E1"]), Branch(0.6, ["E2"])]), TemperatureStep("desalter", -5), "E3", "HU1"],
        "H1": [Split([Branch(0.7, ["E3"]), Branch(0.3)]), "E1", "CU1"],
        "H2": ["E2", "CU2"],
    }
    return problem, Network(units, paths)


@pytest.mark.parametrize("columns", [ENDS, [*ENDS, "duty"]])
def test_a_split_a_bypass_and_a_desalter_follow_from_temperatures(columns):
    problem, plant = branched()
    desalter = pd.DataFrame([{"unit": "desalter", "cold": "C", "cold_in": 100, "cold_out": 95}])
    network = read_table(pd.concat([measured(problem, plant, *columns), desalter]), problem)
    assert network.paths["C"][1:] == plant.paths["C"][1:]
    for stream in ("C", "H1"):
        found, true = ({b.path: b.fraction[0] for b in each.paths[stream][0].branches} for each in (network, plant))
        assert found == pytest.approx(true, abs=1e-3)


def test_a_desalter_that_differs_by_season_is_warned_of():
    problem = Problem(periods=[hentk.Period(name, PAIR.streams) for name in ("summer", "winter")])
    rows = "\nE1,{0},H,C,300,,,1,1\ndesalter,{0},,C,,90,{1},,2\nHU1,{0},HU,C,,,,,3\nCU1,{0},H,CU,,,,2,"
    text = "unit,period,hot,cold,duty,cold_in,cold_out,hot_position,cold_position"
    survey = read_survey((text + rows.format("summer", 85) + rows.format("winter", 78)).encode(), problem)
    assert any("-12 K in period winter, but -5 K is used" in warning for warning in survey.warnings)


def test_a_split_within_a_branch_follows_from_temperatures():
    hot = [Stream(f"H{n}", 300, 200, cp=cp) for n, cp in enumerate((30, 9, 16, 12), 1)]
    problem = Problem([*hot, Stream("C", 30, 97, cp=100)])
    units = [Unit(f"E{n}", stream.name, "C", stream.duty) for n, stream in enumerate(hot, 1)]
    inner = Split([Branch(0.5, ["E2"]), Branch(0.5, ["E3"])])
    paths = {unit.hot: [unit.name] for unit in units} | {
        "C": [Split([Branch(0.4, ["E1"]), Branch(0.6, [inner, "E4"])])]
    }
    plant = Network(units, paths)
    assert layout(read_table(measured(problem, plant, *ENDS), problem)) == layout(plant)


def test_stage_numbers_from_either_end():
    problem = Problem([Stream("H1", 300, 100, cp=4), Stream("H2", 150, 50, cp=2), Stream("C", 30, 260, cp=5)])
    text = "unit,hot,cold,duty,stage\nHU1,HU,C,150,\nE2,H1,C,200,{1}\nE1,H1,C,600,{0}\nE3,H2,C,200,{1}"
    for stages in ((1, 2), (2, 1)):
        split, *rest = read_table(text.format(*stages).encode(), problem).paths["C"]
        assert rest == ["E1", "HU1"] and [b.fraction[0] for b in split.branches] == pytest.approx([0.5, 0.5])


def test_apparent_fouling_is_found_and_a_real_miss_is_kept():
    dirt = {"E-103": 0.9, "E-108": 1.5}
    table = measured(STREAMS, PLANT, *ENDS, "duty", "installed_area", "u", given="areas", fouling=dirt)
    table.loc[table["u"].isna(), "installed_area"] = None
    survey = read_survey(table, STREAMS)
    found = survey.exchangers.dropna(subset="apparent_u")
    assert found["apparent_fouling"].to_dict() == pytest.approx(dict.fromkeys(found.index, 0) | dirt, abs=0.02)
    assert found.loc["E-108", "apparent_u"] == pytest.approx(1 / (1 / 0.35 + 1.5), rel=0.005)
    assert survey.network.unit("E-108").fouling == pytest.approx(1.5, abs=0.02)
    assert simulate(STREAMS, survey).outlets.loc["TPA", "t_outlet"] > 114


def test_readings_that_disagree_are_reconciled_and_a_bad_one_is_left_out():
    table = measured(STREAMS, PLANT, *ENDS, "duty").set_index("unit")
    table.loc["E-105", "duty"] *= 1.08
    table.loc["E-102", "hot_out"] += 12
    survey = read_survey(table.reset_index(), STREAMS)
    moves = survey.adjustments.set_index(["unit", "reading"])
    assert moves.loc[("E-105", "duty"), "change"] == pytest.approx(-320, abs=15)
    assert moves.index[~moves["used"]].tolist() == [("E-102", "hot_out")]
    assert "E-102, 122.0 °C" in survey.warnings[0] and survey.network.paths == PLANT.paths
    assert survey.warnings[0] in appraise(STREAMS, survey, survey).warnings
    run = simulate(STREAMS, survey)
    assert survey.warnings[0] in appraise(STREAMS, run, run).warnings


def test_the_weights_of_a_duty_and_a_temperature_by_hand():
    text = b"unit,hot,cold,duty,hot_out\nE1,H,C,310,100\nHU1,HU,C,,\nCU1,H,CU,,"
    weights = 1 / np.array([0.05 * 310, 3 * 2.0]) ** 2  # 2 K on a stream of 3 kW/K
    row = read_survey(text, PAIR, temperature_accuracy=2).exchangers.loc["E1"]
    assert (row["duty"], row["duty_error"]) == pytest.approx(
        (weights @ [310, 300] / sum(weights), sum(weights) ** -0.5), rel=1e-4
    )


def test_a_mix_of_duties_and_areas():
    table = as_table(STREAMS, PLANT)
    table.loc[table["unit"].isin(["E-102", "E-106", "H-101", "C-102"]), "duty"] = None
    network = read_table(table, STREAMS)
    assert duties(network, PLANT) == pytest.approx(duties(PLANT, PLANT), abs=5)
    table.loc[table["unit"] == "E-102", "installed_area"] = None
    table.loc[table["unit"] == "E-106", "duty"] = 6000
    with pytest.raises(InputError, match="does not fix the duties of E-102, H-101, C-102"):
        read_table(table, STREAMS)


@pytest.mark.parametrize("name", ["train_areas_only.xlsx", "train_positions.xlsx"])
def test_fouling_is_a_column(name):
    table = pd.read_excel(SURVEYS / name, engine="openpyxl")
    table["Fouling (m2K/W)"] = np.where(table["Area (m2)"].notna(), 0.0007, np.nan)
    assert read_survey(table, STREAMS).simulation.hot_utility == pytest.approx(28_919, abs=1)


@pytest.mark.parametrize("name", ["train_areas_only.xlsx", "train_flow_order.xlsx", "train_positions.xlsx"])
def test_one_survey_serves_two_seasons(name):
    summer, winter = read_table(SURVEYS / name, SEASONS).unit("H-101").duty
    alone = simulate(SEASONS.in_period("Winter"), PLANT, given="areas").hot_utility
    assert (summer, winter) == pytest.approx((25_801, alone), abs=3) and winter > summer + 500


def test_an_exchanger_whose_stream_was_off_during_the_survey_works_in_the_other_season():
    winter = hentk.Period("winter", [*PAIR.streams, Stream("water", 30, 80, cp=1, h=1)])
    problem = Problem(periods=[hentk.Period("summer", PAIR.streams), winter])
    text = "unit,period,hot,cold,duty,area,hot_position,cold_position\nE1,summer,H,C,300,6.8,1,1\nE2,,H,water,,1,2,1\n"
    text += "HU1,summer,HU,C,500,,,2\nHU2,,HU,water,,,,2\nCU1,summer,H,CU,180,,3,"
    assert read_survey(text.encode(), problem).network.unit("E2").duty == pytest.approx((0, 26), abs=0.5)


def test_an_error_that_rests_on_a_guessed_order_says_so():
    table = pd.read_excel(SURVEYS / "train_flow_order.xlsx", engine="openpyxl").iloc[:, :6]
    with pytest.raises(InputError, match=r"temperature cross(.|\n)*guessed order(.|\n)*Crude is guessed"):
        read_survey(table, STREAMS)


def test_a_survey_of_another_flow_is_refused_or_warned_of():
    def crude(factor):
        return STREAMS.replace(streams=[s.scaled(factor) if s.name == "Crude" else s for s in STREAMS.streams])

    with pytest.raises(InputError, match="does not fit the streams"):
        read_survey(SURVEYS / "train_flow_order.xlsx", crude(0.7))
    assert "Crude" in read_survey(SURVEYS / "train_flow_order.xlsx", crude(1.4)).warnings[0]
