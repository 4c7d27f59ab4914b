"""A crude unit optimised with its heat recovery."""

import dataclasses
import json
import pickle
import threading
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pytest

from hentk import rate
from hentk.cli import main
from hentk.cli.crude_optimise import second_opinion
from hentk.crude import guthrie_cost, load, simulate
from hentk.crude.system import Limits, System, load_design, load_system, optimise, strategy
from hentk.crude.system.conditions import rounded_stages
from hentk.crude.system.plant import Plant
from hentk.crude.system.recovery import model_of
from hentk.crude.system.variables import moves_from, placed, positions
from hentk.errors import InfeasibleError, InputError
from hentk.io import load as load_saved
from hentk.network.rating import evaluate
from hentk.resources import bundled

BASE = load_system("atmospheric_base")
SCREEN = load_system("new_conventional").replace(vary=("feed_temperature", "steam", "pump_around_share"))
QUIET = {"progress": False}


@pytest.fixture(scope="module", autouse=True)
def short_structure_searches():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(strategy, "STRUCTURES", 60)
        yield


@pytest.fixture(scope="module")
def best(short_structure_searches):
    return optimise(BASE, effort=5, **QUIET)


@pytest.fixture(scope="module")
def short_cut(short_structure_searches):
    return optimise(BASE, model="shortcut", effort=4, **QUIET)


def test_the_retrofit_saves_more_than_the_source_and_keeps_every_limit(best):
    before, after = simulate(load("atmospheric_base"), model="stages"), simulate(best.simulation.flowsheet)
    assert best.model == best.base.model == after.model == "stages"
    assert [result.stages for result in after.columns.values()] == [(9, 5), (10, 5), (8, 7), (9, 6)]  # Table 6.3
    for name, product in after.products.items():
        assert np.abs(product.tbp() - before.products[name].tbp()).max() <= 8.001
        assert abs(product.flow - before.products[name].flow) <= 7.001
        assert best.base.simulation.products[name].tbp() == pytest.approx(before.products[name].tbp(), abs=1e-4)
        moved = best.stage_by_stage().loc[name, ["Δ T5", "Δ T50", "Δ T95"]]
        assert moved.tolist() == pytest.approx(product.tbp() - before.products[name].tbp(), abs=1e-4)
    for result in after.columns.values():
        assert max(result.flooding) <= 0.8
    recovery = rate(after.problem(emat=25), best.network)
    changes = best.recovery.work_list["change"].tolist()
    assert changes.count("new unit") <= 2
    assert max(changes.count("repipe"), changes.count("resequence")) <= 1
    cost = recovery.operating_cost + after.steam * 0.14 * 8600 + 0.5378 * best.recovery.investment
    assert best.tac == pytest.approx(cost)
    assert best.improvement > 0.16
    assert best.tac < best.network_alone.tac < best.base.tac


def test_the_existing_train_is_no_straw_man(best):
    from hentk import targets

    base = best.base
    assert base.recovery.hot_utility < 1.01 * targets(base.problem, dt_min=30).hot_utility
    assert base.exchanger_cost == 0
    assert base.steam_cost == pytest.approx(1.75e6, rel=0.005)  # Chen (2008), Table C.1.4


def test_the_short_cut_optimum_keeps_its_name_and_is_put_to_the_test(short_cut, tmp_path):
    assert short_cut.method.endswith("the short-cut model")
    assert short_cut.improvement > 0.16
    assert short_cut.products.filter(like="Δ T").abs().max(axis=None) <= 8.001
    assert short_cut.stage_by_stage().filter(like="Δ").abs().max(axis=None) > 10
    assert short_cut.base.stage_by_stage().filter(like="Δ").abs().max(axis=None) < 0.05
    assert second_opinion(short_cut)[0].startswith("Caution: stage by stage, the largest change")
    short_cut.save(tmp_path / "design.json")
    assert load_design(BASE, tmp_path / "design.json").tac == pytest.approx(short_cut.tac)
    for how in ({"start": short_cut}, {"checkpoint": tmp_path / "design.json"}):
        with pytest.raises(InputError, match="design by the short-cut model"):
            optimise(BASE, effort=1, **how, **QUIET)


@pytest.mark.parametrize("name", [path.stem for path in (bundled("data") / "crude" / "systems").glob("*.json")])
def test_each_bundled_system_starts_from_its_own_flowsheet(name):
    system = load_system(name)
    for model in ("shortcut", "stages")[: 2 if system.train else 1]:
        plant, stated = Plant.of(system, "integrated", model), simulate(system.flowsheet, model=model)
        duties = plant.base.stream_table["duty"].to_dict()
        assert duties == pytest.approx(stated.stream_table["duty"].to_dict(), rel=1e-3)
        if system.train:
            assert not plant.conditions.faults(plant.base)
            assert plant.design(plant.base, plant.baseline.existing).recovery.investment == 0


def test_a_train_described_on_short_cut_streams_is_rebalanced_and_the_user_told():
    plant = Plant.of(BASE.replace(train=BASE.train), "integrated")
    assert plant.system.stage_train is None
    assert "rebalanced" in plant.notes[0]
    rating = evaluate(plant.baseline.problem.replace(emat=0), plant.baseline.existing)
    assert not rating.faults
    assert all(rating.area(unit.name) <= unit.installed_area + 1e-6 for unit in plant.baseline.existing.units)
    halved = BASE.train.replace(units=[unit.replace(duty=unit.duty[0] / 2) for unit in BASE.train.units])
    with pytest.raises(InputError, match="out of balance"):
        Plant.of(BASE.replace(train=halved), "integrated")


def test_what_the_stage_model_assumes_or_cannot_use_is_said():
    assert "reflux_factor, so its bounds do not apply" in Plant.of(load_system("atmospheric_careful"), "lmtd").notes[0]
    unknown = BASE.replace(flowsheet=BASE.flowsheet.with_column("4", installed_stages=None))
    assert "No installed_stages are given for column 4" in Plant.of(unknown, "lmtd").notes[-1]
    capped = [BASE.utilities[0].replace(limit=40_000), BASE.utilities[1]]
    with pytest.raises(InputError, match="cannot take the limit on"):
        optimise(BASE.replace(utilities=capped), effort=1, **QUIET)


def test_the_flowsheets_notes_reach_the_design():
    system = BASE.replace(flowsheet=BASE.flowsheet.replace(notes="Taken as by volume."), recovery="targets", vary=())
    assert "Taken as by volume." in optimise(system, effort=1, **QUIET).notes


def test_a_new_plant_chooses_whole_stages_and_pays_for_them():
    system = load_system("new_conventional").replace(vary=("steam", "reflux_factor", "recoveries"))
    design = optimise(system, effort=4, **QUIET)
    stages, first = ([r.stages for r in each.simulation.columns.values()] for each in (design, design.base))
    assert stages != first
    assert np.sum(stages) <= 74
    assert max(stages[0][1], stages[1][1]) <= 8
    sections = [pair for r in design.simulation.columns.values() for pair in zip(r.diameters, r.stages, strict=True)]
    assert design.column_cost == pytest.approx(0.1627 * sum(guthrie_cost(*pair, 2.5) for pair in sections))
    assert design.products.filter(like="Δ T").abs().max(axis=None) <= 5.001


def test_the_base_profit_is_the_sources_and_barrels_are_counted_right():
    system = load_system("atmospheric_profit")
    assert Plant.of(system, "integrated").as_it_runs().profit == pytest.approx(494.3e6, rel=0.01)  # Table 6.16
    prices = dict.fromkeys(system.prices, 10.0) | {"crude": 9.0}
    by_barrel = Plant.of(system.replace(prices=prices, price_basis="barrel"), "integrated").as_it_runs()
    assert by_barrel.profit + by_barrel.tac == pytest.approx(100_000 / 24 * 8600, rel=0.05)


def test_the_quick_network_model_agrees_with_the_rating(best):
    point = Plant.of(BASE, "integrated").point(best.simulation.flowsheet)
    model = model_of(best, point.curves)
    rows = model.rows(point.curves, model.values[None])
    assert np.abs(rows.balances).max() < 1e-2
    assert rows.margins.min() + 25 == pytest.approx(best.recovery.closest_approach, abs=0.2)
    assert rows.areas[0] == pytest.approx(list(best.recovery.areas.values()), rel=0.01, abs=0.1)


def test_the_quick_cascade_touches_zero_at_the_targets():
    plant = Plant.of(SCREEN, "integrated")
    point = plant.point(plant.base.flowsheet)
    model = model_of(plant.design(point.simulation, None), point.curves)
    rows = model.rows(point.curves, np.array([model.values, model.values - 100]))
    assert np.abs(rows.balances).max() < 1e-6
    assert rows.margins[0].min() > -1e-6 > rows.margins[1].min()


def test_variables_read_back_and_a_shell_shares_its_pressure():
    system = load_system("new_progressive").replace(bounds={})
    plant = Plant.of(system, "integrated", "shortcut")
    wanted = np.random.default_rng(0).uniform(0.1, 0.9, len(plant.variables))
    moved = placed(plant.variables, plant.base.flowsheet, wanted)
    assert positions(plant.variables, moved) == pytest.approx(wanted)
    assert moved.column("6").pressure == moved.column("7").pressure != 2.5
    move = next(move for move in moves_from(system, plant.variables, plant.base) if move.keys and move.column == "4")
    after = simulate(move.made(plant.base.flowsheet))
    assert after.columns["4"].column.keys != plant.base.columns["4"].column.keys
    keys = np.array(move.keys) - 1
    assert after.columns["4"].top.flows[keys] == pytest.approx(plant.base.columns["4"].top.flows[keys])


def test_each_kind_of_limit_can_fail():
    plant = Plant.of(BASE.replace(limits=BASE.limits.replace(bottom_temperature=300)), "integrated", "shortcut")
    sheet = plant.base.flowsheet
    for changes, fault in (
        ({"reflux_factor": 1.06}, "stages is"),
        ({"reflux_factor": 1.9}, "share of flooding"),
        ({"recoveries": (0.6, 0.6), "reflux_ratio": 4}, "stages at total reflux"),
        ({"recoveries": (0.7, 0.999)}, "HN: T5"),
        ({"recoveries": (0.7, 0.999)}, "LN: flow"),
    ):
        assert fault in " ".join(plant.conditions.faults(simulate(sheet.with_column("4", **changes))))
    assert "bottom temperature" in " ".join(
        plant.conditions.faults(simulate(sheet.with_column("1", feed_temperature=370)))
    )
    lowered = simulate(sheet.with_pump_around("3", stage=7, share=0.02))
    assert "column 3: pump-around draw [°C]" in [row.name for row in plant.conditions.checked(lowered)]
    hot = dataclasses.replace(lowered.columns["3"], pump_around_temperature=lowered.columns["2"].top_temperature + 1)
    faults = plant.conditions.faults(dataclasses.replace(lowered, columns=lowered.columns | {"3": hot}))
    assert "pump-around draw" in " ".join(faults)
    assert np.sum(list(rounded_stages(plant.base, 50).values())) == 50


def test_the_stage_models_own_limits_can_fail():
    plant = Plant.of(BASE, "integrated")
    sheet = plant.base.flowsheet
    for changed, fault in (
        (sheet.with_pump_around("2", share=0.99, stage=3), "column 2: lowest liquid over vapour"),
        (sheet.with_column("4", boil_up_ratio=0.14), "column 4: lowest vapour over liquid"),
        (sheet.with_column("3", boil_up_ratio=2), "share of flooding"),
    ):
        assert fault in " ".join(plant.conditions.faults(simulate(changed)))


def test_limits_out_of_reach_are_named():
    with pytest.raises(InfeasibleError, match="stages, each section rounded up"):
        optimise(SCREEN.replace(limits=Limits(stages=12), vary=["steam"]), model="shortcut", effort=1, **QUIET)


def test_a_new_plant_gets_a_real_network_within_its_bounds():
    bounds = {"feed_temperature": (355, 360)}
    system = SCREEN.replace(
        recovery="network", vary=["feed_temperature"], bounds=bounds, limits=Limits(boiling_point=12, flow=12)
    )
    design = optimise(system, effort=1, **QUIET)
    assert 355 <= design.simulation.flowsheet.column("1").feed_temperature <= 360
    assert design.exchanger_cost == pytest.approx(rate(design.problem, design.network).capital_cost)
    assert design.column_cost == pytest.approx(0.1627 * design.simulation.capital_cost)


def test_screening_leaves_effort_for_a_new_plants_network():
    design = optimise(SCREEN.replace(recovery="network", slate=None), effort=4, **QUIET)
    assert design.improvement > 0.03
    assert "nothing better was found" in optimise(BASE, time_limit=1e-3, **QUIET).notes[0]


class Unreliable(ThreadPoolExecutor):
    """Sends work and results through pickle, as another process would, and loses every third piece."""

    count = 0

    def submit(self, function, *arguments):
        self.count += 1

        def work(lost, packed):
            if lost:
                raise BrokenExecutor
            return pickle.loads(pickle.dumps(function(*pickle.loads(packed))))

        return super().submit(work, self.count % 3 == 0, pickle.dumps(arguments))


def test_a_seed_and_an_effort_repeat_on_any_executor_and_a_checkpoint_goes_on(tmp_path):
    path, told = tmp_path / "best.json", []
    system = SCREEN.replace(slate=None)
    first = optimise(system, effort=2, checkpoint=path, progress=lambda done, cost: told.append((done, cost)))
    assert told[-1] == pytest.approx((1.0, first.tac), rel=1e-9)
    assert first.improvement > 0.01
    with Unreliable(1) as executor:
        assert optimise(system, effort=2, executor=executor, **QUIET).tac == first.tac
    assert executor.count > 10
    assert load_design(system, path).tac == pytest.approx(first.tac)
    stop = threading.Event()
    stop.set()
    for how in ({"checkpoint": path}, {"start": first}):
        assert optimise(system, stop=stop, **how, **QUIET).tac == pytest.approx(first.tac)
    with pytest.raises(InputError, match="not a design of this system"):
        optimise(system.replace(emat=20), checkpoint=path, **QUIET)


def test_ctrl_c_and_a_spent_time_limit_return_the_best_so_far():
    def interrupt(done, cost):
        raise KeyboardInterrupt

    design = optimise(BASE, progress=interrupt)
    assert "Stopped early" in design.notes[0]
    assert design.tac == pytest.approx(design.base.tac)
    assert optimise(BASE, time_limit=1e-3, **QUIET).details["steps"] == 0


def test_constant_heat_capacity_overstates_recovery():
    real, straight = (
        optimise(BASE.replace(recovery="targets", vary=(), constant_cp=flag), effort=1, **QUIET)
        for flag in (False, True)
    )
    assert straight.recovery.hot_utility < real.recovery.hot_utility - 2000


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vary": ["reflux"]}, "the variables are"),
        ({"vary": "steam"}, "cannot be a str"),
        ({"bounds": {"steam": (5, 1)}}, "must rise"),
        ({"bounds": {"pump_around_share": (0, 1)}}, "strictly between"),
        ({"bounds": {"steam": {"9": (1, 5)}}}, "no column '9'"),
        ({"prices": {"crude": 1}}, "prices must name"),
        ({"recovery": "pinch"}, "'network' or 'targets'"),
        ({"limits": Limits(stages=70)}, "for a new plant"),
        ({"slate": load("atmospheric_vacuum")}, "the slate's products"),
        ({"train": None}, "need an existing train"),
    ],
)
def test_bad_systems_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        BASE.replace(**changes)


def test_bad_files_are_refused(tmp_path):
    path = tmp_path / "system.json"
    for fields, message in (
        ({"columns": []}, "looks like a flowsheet"),
        ({"flowsheet": "atmospheric_base", "emt": 3}, "emt"),
        ({"flowsheet": "atmospheric_base", "limits": {"flooding": 80}}, "1 at most"),
        ({"flowsheet": "atmospheric_base", "train": "missing.json"}, "cannot read"),
    ):
        path.write_text(json.dumps({"format_version": 1} | fields))
        with pytest.raises(InputError, match=message):
            load_system(path)
    with pytest.raises(InputError, match="takes a System"):
        optimise(load("atmospheric_base"))


def test_the_command_writes_a_network_that_rates(tmp_path, capsys):
    assert not main(["crude", "optimise", "atmospheric_base", "--out", str(tmp_path), "--effort", "1"])
    printed = capsys.readouterr().out
    assert "annual cost falls by" in printed
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["model"] == "stages"
    assert not main(["crude", "simulate", str(tmp_path / "flowsheet.json"), "--json"])
    again = json.loads(capsys.readouterr().out)["products"]
    for name, product in summary["products"].items():
        assert product == pytest.approx({key: again[name][key] for key in product})
    assert summary["tac"] < summary["network_alone_tac"] < summary["base_tac"]
    assert summary["products"].keys() == summary["base_products"].keys()
    assert load_saved(tmp_path / "network.json").hot_utility == pytest.approx(summary["hot_utility"])
    assert load_design(BASE, tmp_path / "design.json").tac == pytest.approx(summary["tac"])
    assert "Work list" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert main(["crude", "optimize", "nonesuch", "--out", str(tmp_path)]) == 2


def test_the_widget_moves_products_and_streams():
    from hentk.widgets import column

    widget = column()
    before = widget.result
    after = widget.set(feed_temperature_1=355, pump_around_1=8.0).result
    assert after.columns["1"].pump_around_duty == pytest.approx(8000)
    assert after.products["RES"].flow == pytest.approx(before.products["RES"].flow)
    assert after.products["HD"].tbp()[2] > before.products["HD"].tbp()[2] + 0.5  # less overflash, a longer tail
    assert {s.name: s for s in widget.problem.streams}["feed 1"].t_target == 355
    assert "run dry" in widget.set(pump_around_1=20.0).wait().message


def test_the_widget_takes_an_uploaded_assay():
    from hentk.widgets import column

    widget = column()
    table = b"API gravity,41\nvol %,TBP (C)\n0,-20\n10,65\n50,255\n90,530\n"
    file = {"name": "mine.csv", "type": "text/csv", "size": len(table), "content": memoryview(table)}
    widget.controls["assay"].value = (file | {"last_modified": datetime.now(UTC)},)
    unit = widget.result
    assert (unit.flowsheet.crude.name, unit.model, widget.message) == ("mine", "stages", "")
    assert widget.controls["steam_1"].value == pytest.approx(unit.columns["1"].column.steam, abs=0.1)
    assert unit.steam < 1200
    assert widget.set(steam_1=600).result.columns["1"].column.steam == 600
    assert widget.result.flowsheet.crude.name == "mine"


def test_dt_min_is_another_name_for_emat():
    assert System(BASE.flowsheet, dt_min=18).emat == BASE.replace(emat=30).replace(dt_min=18).dt_min == 18
    assert dataclasses.replace(BASE, emat=20).dt_min == 20
    with pytest.raises(InputError):
        System(BASE.flowsheet, emat=20, dt_min=18)
