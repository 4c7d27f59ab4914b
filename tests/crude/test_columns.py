"""Simple and complex columns against Chen (2008), their limits, and the streams that they give."""

import dataclasses
import json
import pickle
import random

import numpy as np
import pytest

import hentk
from hentk import InfeasibleError, InputError, crude
from hentk.cli import main
from hentk.crude import Column, Flowsheet, ProductSpec, find_keys, load, load_assay, simulate
from hentk.resources import bundled

BASE = load("atmospheric_base")
TABLE_6_4 = {
    "RES": (635, 353, 462, 798),
    "HD": (149, 285, 339, 372),
    "LD": (653, 190, 248, 317),
    "HN": (496, 117, 156, 196),
    "LN": (678, 3, 71, 118),
}


@pytest.fixture(scope="module")
def base():
    return simulate(BASE)


def splitter(**changes):
    given = {"keys": (4, 6), "recoveries": (0.98, 0.98), "pressure": 2.5, "top": "light", "bottom": "heavy"}
    return Flowsheet(BASE.crude, [Column("T1", **given | {"feed_temperature": 220} | changes)])


def with_shares(flowsheet, share=0.5):
    for name in "123":
        flowsheet = flowsheet.with_pump_around(name, share=share)
    return flowsheet


def test_base_case_products(base):
    for name, (flow, *points) in TABLE_6_4.items():
        assert base.products[name].flow == pytest.approx(flow, rel=0.04, abs=12)
        assert base.products[name].tbp() == pytest.approx(points, abs=10)


def test_base_case_duties(base):
    columns = base.columns
    found = columns["1"].feed_duty, columns["3"].reboiler_duty, columns["4"].reboiler_duty, columns["4"].condenser_duty
    assert found == pytest.approx((154_495, 8_783, 6_625, 47_865), rel=0.1)
    assert [columns[name].pump_around_temperature for name in "123"] == pytest.approx([298, 250, 170], abs=5)


def test_the_problem_carries_the_columns_duties_and_closes_the_balance(base):
    problem = base.problem(emat=30)
    assert problem.stream("condenser 4").duty == pytest.approx(base.columns["4"].condenser_duty, rel=1e-6)
    assert problem.stream("reboiler 3").duty == pytest.approx(base.columns["3"].reboiler_duty, rel=1e-6)
    assert problem.stream("pump-around 2").duty == pytest.approx(17_890, rel=1e-6)
    # Balanced apart from the model's own check: steam at 4.5 bar and 260 °C has 2,982 kJ/kg, and water 4.19 kJ/kg K.
    steam = 1450 * 18.015 * (2982 - 4.19 * base.products["LN"].temperature) / 3600
    cold_crude = crude.Material(BASE.crude, np.array(BASE.crude.flows), 0.0, 25.0, 2.5)
    kept = sum(product.enthalpy_at(BASE.rundown[name]) for name, product in base.products.items()) - cold_crude.enthalpy
    net = sum(stream.duty for stream in problem.hot_streams) - sum(stream.duty for stream in problem.cold_streams)
    assert net == pytest.approx(steam - kept, abs=150)
    assert 0 < hentk.targets(problem).hot_utility < 63_800  # what the source's own network uses


def test_segments_break_every_40_k_and_at_phase_changes(base):
    segments = base.segments()
    assert all(abs(start - end) <= 40 + 1e-9 for rows in segments.values() for start, end, _ in rows)
    (boiling,) = {end for _, end, _ in segments["feed 1"]} - {*range(65, 365, 40), 365}
    before, after = ((duty / (end - start)) for start, end, duty in segments["feed 1"] if boiling in (start, end))
    assert after > 1.15 * before
    dry, wet = (duty / (start - end) for start, end, duty in segments["condenser 4"])  # water starts to condense
    assert wet > dry


def test_underwood_with_a_component_between_the_keys():
    alpha, feed = np.array([4.0, 2.0, 1.0]), np.array([30.0, 40.0, 30.0])
    reflux, top = crude.underwood(alpha, feed, 1.0, (1, 3), (0.95, 0.95))
    # With a boiling feed, recovery is linear in volatility (Shiras), and L = F (r_LK - alpha (1 - r_HK)) / 3.
    assert top[1] / 40 == pytest.approx(0.05 + 0.9 / 3)
    assert reflux * top.sum() == pytest.approx(100 * (0.95 - 4 * 0.05) / 3)


def test_molokanov_limits():
    assert crude.molokanov(5, 1, 1e9) == pytest.approx(5)
    assert crude.molokanov(5, 1, 1) == float("inf")


def test_every_way_to_set_the_reflux_gives_the_same_column():
    designed = simulate(splitter(reflux_factor=1.3)).columns["T1"]
    ways = {"reflux_ratio": designed.reflux_ratio, "reboiler_duty": designed.reboiler_duty, "stages": designed.stages}
    for way, value in ways.items():
        again = simulate(splitter(**{way: value})).columns["T1"]
        assert (again.reflux_factor, *again.stages) == pytest.approx((1.3, *designed.stages), rel=1e-4)


def test_more_reflux_needs_fewer_stages_and_a_wider_column():
    low, high = (simulate(splitter(reflux_factor=factor)).columns["T1"] for factor in (1.1, 2))
    assert sum(low.stages) > sum(high.stages) > high.least_stages
    assert low.diameters < high.diameters
    assert low.flooding == pytest.approx((0.8, 0.8))
    assert min(simulate(splitter(reflux_factor=2, diameters=low.diameters)).columns["T1"].flooding) > 0.9


def test_rating_finds_the_recoveries_that_the_stages_were_designed_for(base):
    built = base.as_built()
    rated = simulate(built.replace(columns=[column.replace(recoveries=(0.9, 0.8)) for column in built.columns]))
    for name, result in base.columns.items():
        assert rated.columns[name].recoveries == pytest.approx(result.recoveries, abs=1e-4)


def test_less_steam_spoils_an_existing_columns_cut(base):
    built = with_shares(base.as_built())
    runs = [simulate(built.with_column("1", steam=steam)) for steam in (1200, 800, 400, 300)]
    assert (np.diff([run.products["RES"].tbp()[0] for run in runs]) < 0).all()
    assert [run.products["RES"].flow for run in runs] == pytest.approx([base.products["RES"].flow] * 4)


def test_a_lower_pump_around_is_hotter_and_costs_stages():
    design = BASE.with_column("4", reflux_factor=1.2)
    runs = [simulate(design.with_pump_around("2", duty=10_000, stage=stage)).columns["2"] for stage in (1, 2, 4, 8)]
    assert (np.diff([run.pump_around_temperature for run in runs]) > 0).all()
    added = np.diff([run.stages[0] for run in runs])
    assert (added > 0).all() and (added < [1, 2, 4]).all()


def test_a_top_pump_around_takes_its_duty_from_the_condenser(base):
    fixed = BASE.with_column("4", reboiler_duty=base.columns["4"].reboiler_duty)
    top = simulate(fixed.with_pump_around("4", duty=5000, temperature_drop=50, stage=3)).columns["4"]
    assert top.condenser_duty == pytest.approx(base.columns["4"].condenser_duty - 5000, rel=1e-5)
    assert top.pump_around_temperature > base.columns["4"].top_temperature + 10


def test_example_5_1():
    unit = simulate(load("prefractionator"))
    assert [unit.products[name].flow for name in ("top", "side-draw", "bottoms")] == pytest.approx(
        [610.8, 457.4, 1542.5], rel=0.04
    )
    assert (unit.columns["1"].reboiler_duty, unit.columns["2"].condenser_duty) == pytest.approx(
        (26_510, 26_300), rel=0.1
    )


def test_pressure_drop_and_vacuum_column_of_case_6_3():
    plant = simulate(load("atmospheric_vacuum"))
    assert [plant.products[name].temperature for name in ("LN", "HN", "LD")] == pytest.approx([46, 170, 271], abs=5)
    assert [plant.products[name].tbp()[1] for name in ("LVGO", "HVGO", "VR")] == pytest.approx([388, 443, 623], abs=10)
    assert plant.columns["5"].feed_duty == pytest.approx(21_912, rel=0.1)


def test_a_side_draw_joins_the_main_tower_and_products_blend():
    first, second = load("prefractionator").columns
    feeds = {"1": "bottoms", "4": ("vapour 3", "side-draw")}
    tower = with_shares(BASE).with_column("1", recoveries=(0.95, 0.95)).with_column("4", reflux_factor=1.2).columns
    columns = [first.replace(name="P1"), second.replace(name="P2", top="LN", keys=(4, 6), recoveries=(0.9, 0.99))]
    unit = simulate(BASE.replace(columns=columns + [c.replace(feed=feeds.get(c.name, c.feed)) for c in tower]))
    assert unit.products["LN"].flow == pytest.approx(unit.columns["P2"].top.flow + unit.columns["4"].top.flow)
    assert sum(product.flow for product in unit.products.values()) == pytest.approx(BASE.crude.flow, rel=1e-10)


@pytest.mark.parametrize("name", ["troll", "forozan", "souedie"])
def test_other_crudes_with_water_leave_the_residue_that_their_assays_promise(name):
    assay = dataclasses.replace(load_assay(name), water=0.2)
    oil = assay.characterise(volume_flow=662)
    columns = with_shares(BASE).with_column("4", reflux_factor=1.2).columns
    columns = [c.replace(keys=[oil.nearest(BASE.crude.boiling_points[key - 1]) for key in c.keys]) for c in columns]
    unit = simulate(BASE.replace(crude=oil, columns=columns))
    above = 100 - np.interp(355, assay.temperature, assay.percent)  # the keys boil at 313 and 389 °C
    assert unit.products["RES"].volume_flow / 6.62 == pytest.approx(above, abs=2)
    assert unit.water == pytest.approx(1450 + oil.water)
    assert unit.problem().stream("feed 1").duty == pytest.approx(unit.columns["1"].feed_duty)


def test_any_operation_either_closes_or_names_its_column(base):
    chance, built, solved = random.Random(0), base.as_built(), 0
    for _ in range(25):
        trial = built.with_column("1", feed_temperature=chance.uniform(350, 380), steam=chance.uniform(500, 1500))
        for name in "123":
            trial = trial.with_pump_around(name, share=chance.uniform(0, 0.9), stage=chance.randint(1, 3))
        try:
            unit = simulate(trial)
        except InfeasibleError as error:
            assert str(error).startswith("column '") and "converge" not in str(error)
            continue
        solved += 1
        assert unit.mass_error <= 1e-8 and unit.energy_error <= 1e-5
        assert sum(unit.columns["4"].stages) == pytest.approx(sum(built.column("4").stages), rel=1e-3)
    assert solved >= 15


def test_example_3_1_finds_keys_for_a_residue():
    first = load("example_3_2")
    alone = first.replace(columns=[first.columns[0].replace(condenser="partial", pump_around=None)], rundown={})
    wanted = ProductSpec(flow=571.0, t5=319.8, t50=483.3, t95=809.8)
    residue = simulate(find_keys(alone, {"RES": wanted}, temperature_tolerance=3, flow_tolerance=0.01)).products["RES"]
    assert residue.flow == pytest.approx(571, rel=0.01)
    assert residue.tbp() == pytest.approx([319.8, 483.3, 809.8], abs=3)
    with pytest.raises(InfeasibleError, match="column '1': RES t50 is"):
        find_keys(alone, {"RES": ProductSpec(flow=571.0, t50=600)})
    with pytest.raises(InfeasibleError, match="column '1': 3000 kmol/h"):
        find_keys(alone, {"RES": ProductSpec(flow=3000, t50=300)})


@pytest.mark.parametrize(
    ("flowsheet", "message"),
    [
        (BASE.with_pump_around("2", duty=60_000), "column '2': its pump-around takes 60,000 kW"),
        (BASE.with_pump_around("3", stage=12), "column '3': its pump-around is on stage 12"),
        (BASE.with_column("1", steam=50), "column '1': 50 kmol/h of steam cannot strip"),
        (BASE.with_column("1", feed_temperature=200), "column '1': too little heat"),
        (BASE.with_column("3", stages=(2, 2)), "column '3': its recoveries need .* stages even at total reflux"),
        (BASE.with_column("4", reflux_ratio=2), "column '4': its reflux ratio is 2 and the minimum"),
        (BASE.with_column("2", bottom_flow=5000), "column '2': no cut near its keys"),
        (BASE.with_column("2", steam=4000).with_column("4", reflux_factor=1.1), "column '4': water would condense"),
        (splitter(pressure=80, reflux_factor=1.2), "column 'T1': .* not converge"),
    ],
)
def test_an_impossible_specification_names_the_column_and_the_cause(flowsheet, message):
    with pytest.raises(InfeasibleError, match=message):
        simulate(flowsheet)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"keys": (6, 4)}, "light key first"),
        ({"keys": (4, 26)}, "heavy key is 26, of 25"),
        ({"recoveries": (98, 98)}, "below 1"),
        ({"reflux_factor": 0.9}, "reflux_factor"),
        ({"reflux_ratio": 2, "reflux_factor": 1.2}, "needs one of"),
        ({"steam": 100}, "goes with stripping='steam'"),
        ({"stripping": "steam", "steam": 100}, "leave out reflux_factor"),
        ({"feed": "crud"}, "is fed 'crud'"),
        ({"condenser": "coupled"}, "no column takes its vapour"),
        ({"bottom_pressure": 1}, "bottom_pressure"),
    ],
)
def test_a_bad_column_is_refused(changes, message):
    with pytest.raises(InputError, match=f"column 'T1'.*{message}"):
        splitter(**{"reflux_factor": 1.2} | changes)


def test_a_flowsheet_can_be_sent_to_another_process(base):
    assert simulate(pickle.loads(pickle.dumps(BASE))).products["HD"].flow == base.products["HD"].flow


def test_names_stay_text_in_pictures_and_html():
    unit = simulate(splitter(reflux_factor=1.2, top=r"<b>$\x$"))
    assert "<b>$" not in unit._repr_html_() and "&lt;b&gt;" in unit._repr_html_()
    assert unit.plot()._repr_png_().startswith(b"\x89PNG") and unit.plot_tbp()._repr_png_().startswith(b"\x89PNG")


def test_the_command_writes_a_case_that_hentk_reads(base, tmp_path, capsys):
    assert main(["crude", "simulate", "atmospheric_base", "--json", "--emat", "30", "--out", str(tmp_path)]) == 0
    assert json.loads(capsys.readouterr().out)["products"]["LN"]["flow"] == pytest.approx(base.products["LN"].flow)
    assert hentk.read(tmp_path / "case.json").stream("feed 1").duty == pytest.approx(base.columns["1"].feed_duty)


@pytest.mark.parametrize(
    ("change", "code", "message"),
    [({"steem": 1}, 2, "column 1: got an unexpected keyword argument 'steem'"), ({"steam": 20}, 1, "column '1': 20")],
)
def test_the_command_refuses_a_bad_file(change, code, message, tmp_path, capsys):
    document = json.loads((bundled("data") / "crude" / "flowsheets" / "atmospheric_base.json").read_text("utf-8"))
    document["columns"][0] |= change
    (tmp_path / "mine.json").write_text(json.dumps(document))
    assert main(["crude", "simulate", str(tmp_path / "mine.json")]) == code
    printed = capsys.readouterr()
    assert message in printed.err and not printed.out


@pytest.mark.parametrize("path", sorted((bundled("data") / "crude" / "flowsheets").iterdir()), ids=lambda p: p.stem)
def test_every_bundled_flowsheet_runs_as_it_stands(path):
    unit = simulate(load(path.stem))
    assert sum(product.flow for product in unit.products.values()) == pytest.approx(sum(unit.flowsheet.crude.flows))
