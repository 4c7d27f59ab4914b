"""Retrofits of a plant as it runs, under a plant's rules; the road map, cleaning and the workbook."""

import json
import math

import pandas as pd
import pytest

import hentk
from hentk import InfeasibleError, InputError, MatchCost, Restrictions, Shells, retrofit
from hentk.cli import main
from hentk.network.rating import evaluate
from hentk.retrofit import appraise, network_pinch, optimise, rank_changes, read_table, simulate
from hentk.retrofit.best_duties import without_trickles
from hentk.retrofit.comparison import compare
from hentk.retrofit.editing import placed_as_in, removed, without_idle_moves
from tests.retrofit import test_accounts as small
from tests.retrofit.test_simulation import CRUDE, PAIR, TRAIN, pair
from tests.retrofit.test_survey import PLANT, SEASONS, STREAMS, SURVEYS

QUICK = {"effort": 1500, "progress": False}
RULES = Restrictions(min_fraction=0.1, max_overshoot=10, min_duty=100)
FOULED = simulate(STREAMS, PLANT, given="areas", fouling=0.7)


@pytest.mark.parametrize("given", [FOULED, FOULED.network])
def test_a_fouled_train_is_mended_and_told(given, tmp_path):
    best = optimise(STREAMS, given, **QUICK)
    assert best.existing.unit("H-101").duty[0] == pytest.approx(28_919, abs=1)
    assert best.base_cost == pytest.approx(FOULED.operating_cost)
    assert any("brings TPA, MPA back to target" in note for note in best.notes)
    assert best.rating.states["E-101"][0].u == pytest.approx(1 / (1 / 0.35 + 0.7))
    best.save(tmp_path / "best.json")
    loaded = hentk.load(tmp_path / "best.json")
    assert loaded.network.units == best.network.units and loaded.tac == pytest.approx(best.tac, rel=1e-12)
    plain = hentk.read_network(tmp_path / "best.json")
    assert plain.unit("E-101").fouling is None and hentk.rate(STREAMS, plain).areas == pytest.approx(best.areas)


def test_another_throughput_comes_with_its_simulation():
    faster = simulate(STREAMS, PLANT, given="areas", throughput=1.15)
    for problem, given in ((STREAMS, faster), (faster.problem, faster.network)):
        best = optimise(problem, given, effort=500, progress=False)
        assert best.problem.stream("Crude").cp == pytest.approx(230)
        assert best.base_cost == pytest.approx(faster.operating_cost)
    with pytest.raises(InputError, match="another throughput"):
        optimise(STREAMS, faster.network, **QUICK)


def test_a_retrofit_is_simulated_with_the_area_that_it_buys():
    enlarged = appraise(PAIR, pair(300), pair(400))
    assert simulate(PAIR, enlarged, given="areas").heat_recovery == pytest.approx(400, rel=1e-4)


def test_two_seasons_from_one_set_of_areas():
    both = optimise(SEASONS, read_table(SURVEYS / "train_areas_only.xlsx", SEASONS), **QUICK)
    assert both.tac < both.base_cost
    assert simulate(SEASONS, PLANT).operating_cost == pytest.approx(both.base_cost, rel=1e-4)


def test_a_unit_with_no_stated_area_is_not_one_of_none():
    plant = read_table(SURVEYS / "train_areas_only.xlsx", STREAMS)
    bare = plant.replace(units=[unit.replace(duty=0) for unit in plant.units])
    for existing in (plant, bare):
        nothing = appraise(STREAMS, existing, existing)
        assert not nothing.changes and nothing.hot_utility == pytest.approx(25_801, abs=2)
    idle = pair(480, cooler=1e-9)
    assert "CU1" not in [change.unit for change in appraise(PAIR.replace(emat=5), idle, pair(400)).changes]


def grown(**terms):
    problem = small.PLANT.replace(retrofit=small.TERMS.replace(**terms))
    return appraise(problem, small.EXISTING, small.proposal())


def test_growth_beyond_a_share_is_a_new_shell():
    added = 200 / (0.5 * 50 / math.log(110 / 60)) - 1.5  # 2.23 times the 1.5 m² of E1
    (shell,) = [change for change in grown(max_growth=2.2).changes if change.unit == "E1"]
    assert (shell.change, shell.cost) == ("new shell", pytest.approx(5000 + 100 * added))
    assert [change.change for change in grown(max_growth=2.3).changes if change.unit == "E1"] == ["added area"]
    with pytest.raises(InfeasibleError, match="2 new units"):
        grown(max_growth=2.2, limits={"new_units": 1})


def test_match_costs_are_paid_on_added_area_and_on_a_repipe():
    problem = small.PLANT.replace(match_costs=[MatchCost("H1", factor=2, fixed=900)])
    costs = {c.unit: c.cost for c in appraise(problem, small.EXISTING, small.proposal()).changes}
    plain = {c.unit: c.cost for c in grown().changes}
    assert (costs["E1"], costs["N1"]) == pytest.approx((2 * plain["E1"], 2 * plain["N1"] + 900))
    assert appraise(problem, small.EXISTING, small.repiped()).investment == 3900


def test_the_search_keeps_a_plants_rules():
    problem = CRUDE.replace(
        restrictions=RULES, shells=Shells(0.8, 500), retrofit=CRUDE.retrofit.replace(max_growth=0.25)
    )
    best = optimise(problem, TRAIN, effort=3000, progress=False)
    rating = evaluate(problem, best.network)
    assert not rating.faults and not rating.breaches and best.tac < 25e6
    assert all(unit.shells for unit in best.network.units if unit.name not in TRAIN.by_name)
    assert all(best.areas[unit.name] < 1.251 * unit.installed_area for unit in TRAIN.units)


def test_a_trickling_unit_is_bypassed():
    trickling = small.changed(E1=0.01, HU1=499.99, CU1=299.99)
    assert without_trickles(small.PLANT, trickling).unit("E1").duty == (0,)
    best = optimise(small.PLANT, small.EXISTING, **QUICK)
    assert all(unit.duty[0] == 0 or unit.duty[0] > 1 for unit in best.network.units)


def test_the_network_pinch_keeps_a_plants_rules():
    pinch = network_pinch(CRUDE.replace(restrictions=RULES), TRAIN)
    assert not evaluate(CRUDE.replace(restrictions=RULES), pinch.design.network).breaches
    assert pinch.hot_utility < 71_000
    splits = [step for path in pinch.design.network.paths.values() for step in path if isinstance(step, hentk.Split)]
    assert not any(0 < branch.fraction[0] < 0.02 for split in splits for branch in split.branches)


def test_a_move_that_does_nothing_is_taken_back():
    idle = [
        unit.replace(hot="H1") if unit.name == "E2" else unit for unit in small.changed(E2=0, CU2=200, HU1=500).units
    ]
    back = without_idle_moves(small.repiped().replace(units=idle), small.EXISTING)
    assert back.paths == small.EXISTING.paths and not appraise(small.PLANT, small.EXISTING, back).investment


def test_a_limit_on_a_utility_holds_everywhere():
    hot, cold = small.PLANT.utilities
    problem = small.PLANT.replace(utilities=[hot.replace(limit=250, price=1), cold.replace(price=0.1)])
    ranking = rank_changes(problem, small.EXISTING, kinds="resequence", progress=False)
    assert all(each.hot_utility <= 250.01 for each in (optimise(problem, small.EXISTING, **QUICK), *ranking))
    with pytest.raises(InfeasibleError):
        network_pinch(problem.replace(utilities=[hot.replace(limit=50), cold]), small.EXISTING)


def test_the_model_refuses_by_name_what_it_cannot_keep():
    with pytest.raises(InputError, match="cannot take shells"):
        retrofit.optimize(small.PLANT.replace(shells=Shells()), small.EXISTING, "minlp", effort=1, progress=False)


@pytest.mark.parametrize("name", ["E11", "E13", "E7"])
def test_a_unit_that_was_taken_out_goes_back_to_its_place(name):
    back = placed_as_in(removed(TRAIN, name), TRAIN, TRAIN.unit(name), name)
    made = compare(TRAIN, back)
    assert not (made.new or made.repiped or made.resequenced or made.new_branches)


def test_each_step_of_a_road_map_is_built_on_the_last():
    plan = retrofit.road_map(STREAMS, FOULED, steps=3, progress=False)
    table = plan.table
    assert len(plan) == 3 and table.loc[1, "change"] == "mend"
    for before, after in zip(plan.steps, plan.steps[1:], strict=False):
        assert (
            after.retrofit.existing == before.retrofit.as_built and after.retrofit.tac < before.retrofit.operating_cost
        )
    assert table.loc[3, "saving"] == pytest.approx(FOULED.operating_cost - plan[2].operating_cost)
    assert table.loc[3, "investment"] == pytest.approx(plan.work_list["cost"].sum())
    assert table.loc[3, "payback"] == pytest.approx(table.loc[3, "investment"] / table.loc[3, "saving"])
    assert table.loc[3, "co2_saved"] == pytest.approx((FOULED.hot_utility - plan[2].hot_utility) * 0.224 * 8)
    assert plan.plot().axes and "CO₂ assumed" in plan._repr_html_()


def test_a_road_map_keeps_the_limits_over_all_its_steps():
    hot, cold = small.PLANT.utilities
    terms = small.TERMS.replace(limits={"new_units": 1, "resequences": 0, "repipes": 0}, max_added_area=1)
    problem = small.PLANT.replace(retrofit=terms, utilities=[hot.replace(co2=0.3), cold], hours=5000)
    plan = retrofit.road_map(problem, small.EXISTING, steps=6, progress=False)
    whole = appraise(problem, small.EXISTING, plan[-1])
    assert plan.table["co2_saved"].iloc[-1] == pytest.approx((400 - whole.hot_utility) * 0.3 * 5)
    assert len(plan) < 6 and "No further single change pays." in plan.notes


def test_cleaning_is_judged_by_the_whole_network():
    table = retrofit.rank_cleaning(STREAMS, FOULED)
    rest = simulate(STREAMS, PLANT, given="areas", fouling=dict.fromkeys(table.index[1:], 0.7))
    assert table["saving"].is_monotonic_decreasing and (table["heating_saved"] <= table["own_gain"] + 1e-3).all()
    assert table["saving"].iloc[0] == pytest.approx(FOULED.operating_cost - rest.operating_cost)
    with pytest.raises(InputError, match="no exchanger is fouled"):
        retrofit.rank_cleaning(STREAMS, PLANT)


def test_the_command_writes_the_work_list_and_its_money(tmp_path, capsys):
    files = [str(SURVEYS / name) for name in ("train_streams.xlsx", "train_areas_only.xlsx")]
    flags = ["--fouling", "0.7", "--effort", "500", "--xlsx", "--road-map", "1", "--json", "--out", str(tmp_path)]
    assert main(["retrofit", *files, *flags]) == 0
    printed, book = (
        json.loads(capsys.readouterr().out),
        pd.read_excel(tmp_path / "design.xlsx", None, engine="openpyxl"),
    )
    assert printed["base_cost"] == pytest.approx(FOULED.operating_cost) and len(printed["road_map"]) == 1
    *costs, total = book["Work list"]["Cost [$]"]
    assert sum(costs) == pytest.approx(total, abs=1) and total == pytest.approx(printed["investment"], abs=1)
    assert book["Money"].iloc[3, 1] == pytest.approx(printed["saving"], abs=1) and len(book["Road map"]) == 1
