"""The stage model against other simulators and against the flash, its specifications, and its refusals."""

import dataclasses
import json
import random

import numpy as np
import pytest
from scipy.optimize import brentq

from hentk import InfeasibleError, InputError
from hentk.cli import main
from hentk.crude import Material, Preflash, load, save, simulate
from hentk.crude.eos import steam_enthalpy
from hentk.crude.flash import flash
from hentk.crude.material import mixed
from hentk.crude.simulation import Progress
from hentk.crude.sizing import diameter_for
from hentk.resources import bundled

CUTS = load("cut_points")


@pytest.fixture(scope="module")
def base():
    return simulate(load("atmospheric_base"), model="stages")


@pytest.fixture(scope="module")
def cuts():
    return simulate(CUTS)


def test_a_simple_column_agrees_with_biosteam():
    theirs = json.loads((bundled("data") / "crude" / "biosteam_column.json").read_text(encoding="utf-8"))
    run = simulate(load("alkanes"))
    result, profile = run.columns["1"], run.profiles["1"]
    assert profile.temperature == pytest.approx(theirs["temperature"], abs=1)
    assert profile.liquid == pytest.approx(theirs["liquid"], rel=0.04)
    assert profile.vapour == pytest.approx(theirs["vapour"], rel=0.04)
    assert result.top.flows == pytest.approx(theirs["top"], abs=0.5)
    for key in ("condenser_duty", "reboiler_duty", "boil_up_ratio"):
        assert getattr(result, key) == pytest.approx(theirs[key], rel=0.04)


def test_the_prefractionator_agrees_with_hysys():
    """Chen (2008), Table 5.3, whose inputs were the two upper flows and the reflux ratio."""
    unit = load("prefractionator").with_column("1", bottom_flow=1542.4).with_column("2", bottom_flow=457.4)

    def run(duty):
        return simulate(unit.with_column("1", reboiler_duty=duty), model="stages")

    found = run(brentq(lambda duty: run(duty).columns["2"].reflux_ratio - 4.22, 20e3, 30e3, xtol=1))
    temperatures = [found.products[name].temperature for name in ("top", "side-draw", "bottoms")]
    assert temperatures == pytest.approx([76.1, 158.2, 292.4], abs=8)
    assert found.columns["1"].reboiler_duty == pytest.approx(24_370, rel=0.1)
    assert found.columns["2"].condenser_duty == pytest.approx(26_380, rel=0.1)


def test_the_atmospheric_tower_agrees_with_hysys():
    """Chen (2008), Table 3.19. The top pump-around's draw and the circulation rates agree less: see notebook 52."""
    run = simulate(load("example_3_4"))
    assert run.product_table["temperature"].tolist() == pytest.approx([365.4, 299.0, 272.7, 191.3, 79.3], abs=8)
    draws = [run.columns[name].pump_around_temperature for name in "123"]
    assert [*draws, run.columns["4"].top_temperature] == pytest.approx([323.3, 240.0, 180.4, 124.2], abs=8)
    assert run.columns["4"].condenser_duty == pytest.approx(13_480, rel=0.1)


def test_every_stage_is_at_equilibrium_by_the_flash(cuts):
    (profile,) = cuts.profiles.values()
    state = profile.state
    for j in range(1, len(profile.temperature)):
        place = profile.temperature[j] + 273.15, profile.pressure[j]
        vapour, steam, _ = flash(CUTS.crude.table, *place, state.liquid[j] + state.vapour[j], profile.steam[j])
        assert vapour == pytest.approx(state.vapour[j], rel=1e-4, abs=1e-4)
        assert steam == profile.steam[j]


def test_stages_balance_where_a_pump_around_returns_and_where_steam_enters(cuts):
    (profile,) = cuts.profiles.values()
    state, result = profile.state, cuts.columns["residue"]

    def liquid(j, flow=None, cooled=0.0):
        flows = state.liquid[j] * (flow or state.liquid[j].sum()) / state.liquid[j].sum()
        return Material(CUTS.crude, flows, 0.0, profile.temperature[j] - cooled, profile.pressure[j])

    def vapour(j):
        return Material(CUTS.crude, state.vapour[j], profile.steam[j], profile.temperature[j], profile.pressure[j])

    top = profile.columns.index("residue")
    entering = [liquid(top - 1, profile.liquid[top - 1]), vapour(top + 1), liquid(top + 1, result.pump_around_flow, 50)]
    leaving = [liquid(top), vapour(top)]
    assert sum(part.flows for part in entering) == pytest.approx(sum(part.flows for part in leaving), abs=1e-4)
    assert sum(part.enthalpy for part in entering) == pytest.approx(sum(part.enthalpy for part in leaving), abs=0.1)
    assert result.pump_around_temperature == profile.temperature[top + 1]
    assert profile.liquid[top] == pytest.approx(state.liquid[top].sum() - result.pump_around_flow)
    last = top + 8
    steam = result.column.steam * steam_enthalpy(Progress.start(CUTS).t_steam) / 3600
    assert liquid(last - 1).enthalpy + steam == pytest.approx(liquid(last).enthalpy + vapour(last).enthalpy, abs=0.1)


def test_pressure_falls_in_straight_lines(cuts):
    pressures = cuts.stage_table["pressure"].sort_index()
    assert pressures["residue", "rectifying"].tolist() == pytest.approx([1.9, 1.92, 1.94, 1.96, 1.98])
    assert pressures["residue", "stripping"].tolist() == pytest.approx(np.linspace(2.0, 2.05, 4))
    assert pressures["diesel", "stripping"].tolist() == pytest.approx([1.9] * 3)
    assert cuts.products["naphtha"].pressure == pytest.approx(1.6)


def test_a_refiners_specifications_are_met(cuts):
    assert cuts.cut_table["cut_point"].tolist() == pytest.approx([350, 240, 160], abs=1e-3)
    # Forozan's assay has 33 % at 230 °C and 56.8 % at 375 °C, so about 52.9 % boils below 350 °C.
    assert cuts.products["residue"].volume_flow == pytest.approx(600 * (1 - 0.529), rel=0.01)
    (t5,), (t95,) = (cuts.products[name].tbp([p], basis="volume") for name, p in (("kerosene", 5), ("naphtha", 95)))
    assert t5 - t95 == pytest.approx(-15, abs=1e-4)
    assert cuts.columns["diesel"].column.steam * 18.01528 == pytest.approx(20 * cuts.products["diesel"].volume_flow)
    assert cuts.columns["diesel"].pump_around_share == pytest.approx(0.5)
    sharper = simulate(CUTS.with_column("diesel", gap=cuts.cut_table["gap"]["diesel"] + 2), near=cuts)
    assert sharper.cut_table["gap"]["diesel"] == pytest.approx(cuts.cut_table["gap"]["diesel"] + 2, abs=1e-4)
    assert sharper.steam > cuts.steam + 10


def test_every_way_to_specify_a_tower_gives_the_same_one(base):
    sheet, results = base.as_built(), base.columns
    for name in "1234":
        sheet = sheet.with_column(name, cut_point=base.cut_table["cut_point"][name])
    sheet = sheet.with_column("3", boil_up_ratio=results["3"].boil_up_ratio)
    sheet = sheet.with_column("4", reflux_ratio=results["4"].reflux_ratio)
    sheet = sheet.with_pump_around("2", share=results["2"].pump_around_share)
    assert simulate(sheet).stream_table["duty"].tolist() == pytest.approx(base.stream_table["duty"].tolist(), rel=1e-5)
    assert "product flow of columns 1, 2, 3, 4" in base.notes[0]


def test_a_near_start_gives_the_cold_answer_even_on_other_stages(base):
    changed = base.flowsheet.with_column("1", steam=1100, installed_stages=(6, 8))
    cold, warm = simulate(changed), simulate(changed, near=base)
    assert warm.product_table.to_numpy() == pytest.approx(cold.product_table.to_numpy(), abs=1e-5)
    assert simulate(CUTS, near=base).products.keys() == CUTS.rundown.keys() | {"naphtha"}


@pytest.mark.parametrize("name", ["atmospheric_vacuum", "prefractionated", "side_draw", "progressive"])
def test_every_layout_closes_and_hands_on_its_duties(name):
    run = simulate(load(name), model="stages")
    streams = {stream.name: stream.duty for stream in run.streams()}
    for key, result in run.columns.items():
        duties = {"reboiler": result.reboiler_duty, "condenser": result.condenser_duty}
        for role, duty in (duties | {"pump-around": result.pump_around_duty}).items():
            assert streams.get(f"{role} {key}", 0) == pytest.approx(duty, rel=1e-4)


def test_a_wet_crude_through_a_preflash_drum(cuts):
    wet = simulate(CUTS.replace(crude=dataclasses.replace(CUTS.crude, water=80.0)))
    assert wet.water == pytest.approx(wet.steam + 80)
    assert wet.stream_table["duty"]["feed preflash"] > cuts.stream_table["duty"]["feed preflash"] + 80 * 40_000 / 3600
    direct = simulate(CUTS.replace(preflash=None))
    furnace = sum(cuts.stream_table["duty"][["feed preflash", "feed residue"]])
    assert furnace < direct.columns["residue"].feed_duty - 1000  # the drum's vapour is not heated to 365 °C
    apart = simulate(CUTS.replace(preflash=Preflash(temperature=150, pressure=2.5)))
    whole = mixed(list(apart.products.values()), 5.0)
    assert apart.products["preflash vapour"].flow > 50
    assert whole.flows == pytest.approx(CUTS.crude.flows)


def test_random_towers_run_or_say_why():
    generator, ran = random.Random(0), 0
    for _ in range(12):
        sheet = CUTS.with_column("kerosene", boil_up_ratio=generator.uniform(0.3, 2))
        for name, cut in (("residue", 330), ("diesel", 240), ("kerosene", 160)):
            stages = generator.randint(2, 14), generator.randint(1, 8)
            sheet = sheet.with_column(name, cut_point=cut + generator.uniform(-30, 30), installed_stages=stages)
        sheet = sheet.with_pump_around("diesel", share=generator.uniform(0, 0.9), span=generator.randint(0, 2))
        try:
            ran += (
                simulate(sheet.with_column("residue", feed_temperature=generator.uniform(340, 380))).energy_error < 1e-6
            )
        except InfeasibleError as error:
            assert "does not converge" not in str(error)
    assert ran >= 9


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda f: f.with_column("residue", feed_temperature=300), "column 'residue'.* too little heat comes in"),
        (lambda f: f.with_pump_around("diesel", duty=60_000), "column 'diesel': its pump-around takes 60,000 kW"),
        (lambda f: f.with_column("kerosene", gap=40), "column 'kerosene': no reboiler duty gives a gap of 40 K"),
        (lambda f: f.with_column("kerosene", gap=-150), "no reboiler duty gives a gap of -150 K"),
        (lambda f: f.with_column("kerosene", boil_up_ratio=0.01), "column 'kerosene': its boil-up condenses"),
        (lambda f: f.with_column("residue", steam_ratio=900), "water would condense"),
        (lambda f: f.with_column("diesel", cut_point=360), "must be below that of the column under it"),
        (lambda f: f.with_column("kerosene", cut_point=-100), "leaves no naphtha"),
        (lambda f: f.with_column("kerosene", bottom_flow=5000), "5000.0 kmol/h of kerosene is asked for"),
        (lambda f: f.replace(preflash=Preflash(temperature=30, pressure=2.5)), "none of the crude boils"),
    ],
)
def test_what_cannot_run_gets_its_cause(change, cause):
    with pytest.raises(InfeasibleError, match=cause):
        simulate(change(CUTS))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: simulate(f, model="shortcut"), "the short-cut model cannot keep"),
        (lambda f: simulate(f, model="rigorous"), "'shortcut' or 'stages'"),
        (lambda f: simulate(f.with_pump_around("diesel", stage=9)), "stage 9 of 7"),
        (lambda f: simulate(f.with_pump_around("kerosene", share=0.2, temperature_drop=9, span=1)), "above the top"),
        (lambda f: f.with_column("diesel", installed_stages=None), "give its installed_stages"),
        (lambda f: f.with_column("diesel", installed_stages=(4, 0)), "one stage at least"),
        (lambda f: f.with_column("diesel", installed_stages=(4.5, 2)), "whole"),
        (lambda f: f.with_column("diesel", steam=50, gap=-9), "one of steam, steam_ratio and gap"),
        (lambda f: f.with_column("diesel", cut_point=None), "needs a cut_point"),
        (lambda f: f.replace(preflash=Preflash(temperature=170, pressure=1, to="residue")), "higher pressure"),
        (lambda f: simulate(load("prefractionator")).plot_profiles(), "no stages to show"),
    ],
)
def test_bad_specifications_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        change(CUTS)


def test_a_saved_flowsheet_is_the_same_one(tmp_path, cuts):
    save(CUTS, tmp_path / "unit.json")
    assert load(tmp_path / "unit.json") == CUTS
    (temperatures, *_) = cuts.plot_profiles().axes[0].lines
    assert temperatures.get_xdata()[-1] == cuts.products["residue"].temperature


@pytest.mark.parametrize("model", ["stages", "shortcut"])
def test_the_command_gives_the_duties_by_either_model(model, capsys):
    assert not main(["crude", "simulate", "atmospheric_base", "--model", model, "--json"])
    result = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert result["model"] == model
    assert result["condenser_duty"] == pytest.approx(47_870, rel=0.1)  # Chen (2008), Table 6.3
    assert result["reboiler_duties"] == pytest.approx({"3": 8780, "4": 6630}, rel=0.1)


def test_a_section_is_sized_for_its_fullest_stage_with_its_pump_around(base):
    (profile,) = base.profiles.values()
    top, result = profile.columns.index("3"), base.columns["3"]
    narrow = simulate(base.flowsheet.with_pump_around("3", temperature_drop=5), near=base).columns["3"]
    liquid = profile.state.liquid[top]
    loads = profile.state.vapour[top], 1450.0, liquid.sum() + narrow.pump_around_flow, liquid / liquid.sum()
    needed = diameter_for(base.flowsheet.crude, profile.temperature[top] + 273.15, 2.5, *loads)
    assert narrow.diameters[0] == pytest.approx(needed, rel=1e-6)
    assert needed > 1.1 * result.diameters[0]
