"""Assays as users have them, and the same unit on any of them."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from hentk import InfeasibleError, InputError
from hentk.cli import main
from hentk.crude import Assay, Material, load, load_assay, save, simulate, with_crude
from hentk.crude.distillation_curves import atmospheric_equivalent, d1160_to_tbp
from hentk.resources import bundled

PUBLIC = json.loads((bundled("data") / "crude" / "public_assays.json").read_text(encoding="utf-8"))["assays"]
PUBLIC = {row["name"]: Assay(**row) for row in PUBLIC}
PERCENT, CELSIUS = (0, 10, 30, 50, 70, 90), (0, 100, 220, 330, 460, 660)
BASE = load("atmospheric_base")


def table(heading, row="{},{}", temperatures=CELSIUS):
    return "\n".join([heading, *(row.format(*point) for point in zip(PERCENT, temperatures, strict=True))]).encode()


def whole(assay):
    crude = assay.characterise(volume_flow=100)
    return Material(crude, np.array(crude.flows), 0.0, 25.0, 1.0)


@pytest.mark.parametrize(
    "content",
    [
        table("API gravity,32\n\nCumulative vol %,TBP (°C)"),
        table("API = 32\nTBP [C];Volume distilled [%]", "{1};{0}"),
        table("Crude assay\nAPI,32\nLV%,TBP (deg F)", temperatures=[1.8 * t + 32 for t in CELSIUS]),
        table("vol%,True boiling point K,API", "{},{},32", [t + 273.15 for t in CELSIUS]),
        table("TBP curve\nAPI gravity,32\nYield (vol %),Temperature (C)").replace(b"\n0,", b"\nIBP,"),
        table("API,32\nCum. wt %,Cum. vol %,TBP C", "1.{0},{0},{1}"),
        b"API,32\n\nVolume %,0,10,30,50,70,90\nTBP (C),0,100,220,330,460,660",
    ],
)
def test_one_assay_in_many_layouts(content):
    assay = load_assay(content)
    assert (assay.api, assay.curve, assay.basis, assay.notes) == (32, "TBP", "volume", ())
    assert assay.percent == pytest.approx(PERCENT)
    assert assay.temperature == pytest.approx(CELSIUS, abs=1e-6)


def test_what_a_table_says_of_its_curve_and_its_oil():
    assay = load_assay(table("Density,865,kg/m3\nPropane,0.6\nn-Butane,1.1\nWater,0.2,%\n\nwt %,TBP (C)"))
    assert (assay.density, assay.basis, assay.light_ends) == (865, "mass", {"propane": 0.6, "butane": 1.1})
    assert assay.water == pytest.approx(0.2)
    assert load_assay(table("SG,0.85\nvol %,ASTM D86 (C)")).curve == "D86"
    vacuum = load_assay(table("ASTM D1160\nAPI,20\nPressure,1.3332,kPa\nvol %,Temperature (C)"))
    assert (vacuum.curve, vacuum.pressure) == ("D1160", pytest.approx(0.013332, rel=1e-4))
    guessed = " ".join(load_assay(table("API,32\npercent,temperature")).notes)
    assert "taken as true boiling points" in guessed
    assert "taken as by volume" in guessed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("vol %,TBP (C)"), "gravity is missing"),
        (table("API,32\nSG,0.95\nvol %,TBP (C)"), "gravities disagree"),
        (table("API,32\nvol %,TBP (C)").replace(b"50,330", b"50,"), "cell B6.*missing"),
        (table("API,32\nvol %,TBP (C)").replace(b"50,330", b"20,330"), "does not rise"),
        (table("API,32\nwt %,D86 (C)"), "basis is 'volume'"),
        (b"stream,supply,target\nH1,100,50", "no assay table"),
    ],
)
def test_bad_tables_are_refused_with_their_cause(content, message):
    with pytest.raises(InputError, match=message):
        load_assay(content)


def test_a_workbook_of_crudes_and_their_blend(tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name in ("Kearl", "Brent Blend"):
        sheet, assay = book.create_sheet(name), PUBLIC[name]
        for row in (["API", assay.api], [], ["vol %", "TBP °C"], *zip(assay.percent, assay.temperature, strict=True)):
            sheet.append(row)
    book.save(path := tmp_path / "slate.xlsx")
    with pytest.raises(InputError, match="'Kearl', 'Brent Blend' each hold a crude"):
        load_assay(path)
    assert load_assay(path, sheet="Kearl") == PUBLIC["Kearl"]
    sheet = book.create_sheet("Today")
    for row in (["Crude", "Share (%)"], ["Kearl", 25], ["Brent Blend", 50], ["troll", 25]):
        sheet.append(row)
    book.save(path)
    blend, parts = load_assay(path), (PUBLIC["Kearl"], PUBLIC["Brent Blend"], load_assay("troll"))
    assert blend.gravity == pytest.approx(np.dot([0.25, 0.5, 0.25], [141.5 / (131.5 + each.api) for each in parts]))
    below = np.dot([0.25, 0.5, 0.25], [np.interp(310, each.temperature, each.percent) for each in parts])
    assert whole(blend).percent_below(310) == pytest.approx(below, abs=0.4)
    assert blend.light_ends["propane"] == pytest.approx(0.58 / 4)


def test_a_blend_by_mass():
    blend = load_assay(b"Water,0.5\n\nCrude,Share (wt %)\ntroll,50\nsouedie,50")
    assert 1 / blend.gravity == pytest.approx(sum(0.5 / load_assay(name).gravity for name in ("troll", "souedie")))
    assert "water beside the blend is not used" in " ".join(blend.notes)


def test_a_path_is_relative_to_the_file_that_names_it(tmp_path, monkeypatch):
    (folder := tmp_path / "plant" / "oils").mkdir(parents=True)
    (folder / "own.csv").write_bytes(table("API,32\nvol %,TBP (C)"))
    parts = [{"assay": "own.csv", "share": 3}, {"assay": "troll", "share": 1}]
    (folder / "mix.json").write_text(json.dumps({"format_version": 2, "blend": parts}))
    save(load("cut_points"), path := folder.parent / "unit.json")
    document = json.loads(path.read_text(encoding="utf-8")) | {"crude": {"assay": "oils/mix.json", "volume_flow": 500}}
    path.write_text(json.dumps(document))
    monkeypatch.chdir(tmp_path)
    assert load("plant/unit.json").crude.density == pytest.approx(999 * 141.5 * (0.75 / 163.5 + 0.25 / 167.37))
    (folder / "mix.json").write_text(json.dumps({"format_version": 2, "blend": [{"assay": "mix.json", "share": 1}]}))
    with pytest.raises(InputError, match="a part of itself"):
        load(path)


def test_only_a_line_about_the_curve_gives_its_basis():
    assay = load_assay(table("API,32\nSulphur (wt %),1.2\n\npercent,TBP (C)"))
    assert assay.basis == "volume"
    assert "taken as by volume" in " ".join(assay.notes)
    assert load_assay(table("TBP curve by weight\nAPI,32\npercent,TBP (C)")).basis == "mass"


def test_a_json_assay_in_fahrenheit():
    document = {"format_version": 2, "percent": [0, 50, 90], "temperature": [32, 572, 1112], "api": 33}
    assert load_assay(json.dumps(document | {"temperature_unit": "°F"}).encode()).temperature == (0, 300, 600)


def test_d86_of_a_kerosene():
    kerosene = Assay([10, 30, 50, 70, 90], [176.7, 193.3, 206.7, 222.8, 242.8], api=44, curve="D86")
    assert kerosene.as_tbp().temperature == pytest.approx([160.6, 188.3, 209.4, 230.6, 255.0], abs=0.7)


def test_d1160_is_carried_to_one_atmosphere_and_steepened_below_half():
    # Hexadecane boils at 149 °C under 10 mm Hg, and at 287 °C under 760.
    assert atmospheric_equivalent(np.array([422.15]), 0.013332) - 273.15 == pytest.approx([287], abs=3)
    measured = np.array([150.0, 205, 250, 290, 350])
    true = Assay([10, 30, 50, 70, 90], measured, api=22, curve="D1160", pressure=0.01333224).as_tbp().temperature
    # Rises of 45 and 55 K become 49.07 and 58.38 K.
    at_10_mm = np.array([250 - 49.07 - 58.38, 250 - 49.07, 250, 290, 350]) + 273.15
    assert true == pytest.approx(atmospheric_equivalent(at_10_mm, 0.01333224) - 273.15, abs=0.05)
    normal = atmospheric_equivalent(measured + 273.15, 0.01333224) - 273.15
    assert Assay([10, 30, 50, 70, 90], normal, api=22, curve="D1160").as_tbp().temperature == pytest.approx(true)


@pytest.mark.parametrize(
    ("rise", "first", "later"), [(10, 20, 13), (30, 47.5, 34.5), (50, 64, 53.5), (80, 82.5, 81.5), (100, 100, 100)]
)
def test_d1160_follows_the_chart_of_edmister_and_okamoto(rise, first, later):
    # The chart's rises from 0 to 10 % and from 10 to 50 %, as DWSIM tabulates them after Wauquier.
    measured = 400.0 + rise * np.arange(4)
    true = d1160_to_tbp(np.array([0, 10, 30, 50]), measured, 0.01333224)
    at_10_mm = measured[-1] - np.array([first + 2 * later, 2 * later, later, 0])
    assert true == pytest.approx(atmospheric_equivalent(at_10_mm, 0.01333224), abs=1.2)


def test_atmospheric_equivalents_are_not_converted_again():
    assay = load_assay(table("ASTM D1160\nAPI,20\nPressure,1.3332,kPa\nvol %,AET (C)"))
    assert (assay.curve, assay.pressure) == ("D1160", None)
    assert "pressure of the test is not used" in " ".join(assay.notes)


def test_a_curve_by_mass_is_met_by_mass():
    oil = whole(Assay(PERCENT, CELSIUS, api=32, basis="mass", light_ends={"propane": 1.0}))
    assert oil.tbp(PERCENT[1:-1], basis="mass") == pytest.approx(CELSIUS[1:-1], abs=1.5)
    assert oil.flows[0] * oil.crude.molar_masses[0] / oil.mass_flow == pytest.approx(0.01)


def test_a_low_initial_boiling_point_becomes_gases():
    crude = load_assay(Path(__file__).with_name("assay_low_ibp.json")).characterise(volume_flow=100)
    assert 141.5 / (crude.density / 999) - 131.5 == pytest.approx(28)
    assert [component.name for component in crude.components[:2]] == ["ethane", "propane"]


@pytest.fixture(scope="module")
def following():
    return with_crude(BASE, BASE.crude)


def test_a_unit_on_its_own_crude_is_unchanged(following):
    today, again = simulate(BASE, model="stages"), simulate(following, model="stages")
    assert again.stream_table["duty"].tolist() == pytest.approx(today.stream_table["duty"].tolist(), rel=1e-5)


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - {"Ormen Lange"}))
def test_public_assays_run_and_give_their_own_yields(name, following):
    assay = PUBLIC[name]
    run = simulate(with_crude(following, assay), model="stages")
    volume = sum(product.volume_flow for product in run.products.values())
    assert volume == pytest.approx(BASE.crude.molar_volumes @ BASE.crude.flows)
    lighter = np.interp([column.cut_point for column in following.columns], assay.temperature, assay.percent)
    heavier = np.cumsum([100 * run.products[product].volume_flow / volume for product in ("RES", "HD", "LD", "HN")])
    assert heavier == pytest.approx(100 - lighter, abs=2)


def test_a_condensate_with_no_residue_gets_its_true_cause(following):
    with pytest.raises(InfeasibleError, match="353 °C leaves no RES, since the feed's boiling range ends at 308"):
        simulate(with_crude(following, PUBLIC["Ormen Lange"]), model="stages")


def test_what_was_changed_to_make_a_crude_run_is_said(following):
    assert "or water would condense" in with_crude(following, PUBLIC["Kearl"]).notes[0]
    assert "condenses only at 29 °C" in with_crude(following, PUBLIC["Mondo"]).notes[-1]
    cold = with_crude(following.with_column("1", feed_temperature=330), PUBLIC["Dalia"])
    assert cold.column("1").feed_temperature > 330
    assert "no overflash" in " ".join(cold.notes)


def test_naming_the_light_ends_moves_no_cut(following):
    troll = load_assay("troll")
    unnamed = Assay(troll.percent, troll.temperature, api=troll.api)
    for model in ("stages", "shortcut"):
        a, b = (simulate(with_crude(following, each), model=model) for each in (troll, unnamed))
        assert a.cut_table["volume_flow"].tolist() == pytest.approx(b.cut_table["volume_flow"].tolist(), rel=0.02)


def test_the_command_takes_an_assay(tmp_path, capsys):
    (tmp_path / "own.csv").write_bytes(table("API,32\npercent,TBP (C)"))
    command = ["crude", "simulate", "atmospheric_base", "--assay", str(tmp_path / "own.csv"), "--model", "stages"]
    assert not main([*command, "--json"])
    result = json.loads(capsys.readouterr().out)
    assert result["crude"] == "own"
    assert result["columns"]["1"]["cut_point"] == pytest.approx(353, abs=1)
    assert "taken as by volume" in result["notes"][0]
