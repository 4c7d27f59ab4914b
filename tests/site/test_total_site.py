"""Total-site targets, the best levels, the command, and the zones' networks."""

import json

import numpy as np
import pytest

import hentk
from hentk import InfeasibleError, InputError, Problem, Stream, Utility
from hentk.cli import main
from hentk.resources import bundled
from hentk.site import Economics, Turbine, best_levels, site_targets
from hentk.site.levels import moved_levels

SITES = json.loads((bundled("data") / "site" / "sites.json").read_text(encoding="utf-8"))["sites"]
WATER = Utility("CW", "cold", 20, 30, price=10)


def site(name):
    streams = [
        Stream(f"S{n}", a, b, duty=q, zone=z, dt_contribution=d)
        for n, (z, a, b, q, d) in enumerate(SITES[name]["streams"])
    ]
    return Problem(streams, [Utility(*row[:4], dt_contribution=row[4]) for row in SITES[name]["utilities"]])


def two_plants(*utilities, soft=False, **more):
    streams = [Stream("H", 200, 100, cp=10, zone="A", soft=soft), Stream("C", 60, 130, cp=10, zone="B")]
    return Problem(streams, utilities or [Utility("LP", "both", 140, 140, price=200), WATER], dt_min=10, **more)


@pytest.mark.parametrize("name", SITES)
def test_targets_agree_with_openpinch(name):
    found = site_targets(site(name))
    for key, expected in SITES[name]["targets"].items():
        assert getattr(found, key) == pytest.approx(expected, rel=5e-4, abs=0.01), key
    assert found.source_profile.heat[-1] == pytest.approx(found.sum_of_zones.cold_utility, rel=1e-5)
    assert found.sink_profile.heat[-1] == pytest.approx(found.sum_of_zones.hot_utility, rel=1e-5)
    assert found.level_table[["supplied", "surplus"]].sum().tolist() == pytest.approx(found.total_site, abs=0.05)


def test_levels_and_shaft_work_of_the_bundled_site():
    found = site_targets(hentk.read("chew_site"))
    assert found.level_table.supplied.tolist() == pytest.approx([17_500, 56_375, 36_994, 20_301.7, 0], rel=5e-4)
    assert [each.level for each in found.cogeneration().extractions] == ["HPS", "MPS", "LPS"]
    assert found.cogeneration().work == pytest.approx(15_946.05, rel=1e-3)


def test_a_profile_leaves_out_a_pocket():
    streams = [
        Stream("C1", 50, 100, cp=2, zone="A"),
        Stream("H", 150, 110, cp=1, zone="A"),
        Stream("C2", 150, 250, cp=1, zone="A"),
    ]
    heat, temperature = site_targets(Problem(streams, dt_min=0)).sink_profile
    assert np.interp([60, 80, 149, 200], temperature, heat) == pytest.approx([20, 60, 60, 110])


def test_flue_gas_is_not_shut_out_by_a_colder_level():
    utilities = [Utility("LP", "hot", 110, 110), Utility("Gas", "hot", 400, 50), WATER]
    found = site_targets(Problem([Stream("C", 20, 200, cp=1, zone="A")], utilities, dt_min=10))
    assert found.used["A"] == pytest.approx({"Gas": 100 * 350 / 290, "LP": 180 - 100 * 350 / 290})


def test_hot_oil_is_still_supplied_where_spare_steam_lies_within_its_range():
    streams = [Stream("H", 260, 160, cp=10, zone="A"), Stream("C", 100, 280, cp=2, zone="B")]
    utilities = [Utility("Oil", "hot", 300, 150), Utility("MP", "both", 200, 200), WATER]
    found = site_targets(Problem(streams, utilities, dt_min=10))
    assert found.total_site.hot_utility == pytest.approx(180)
    assert found.mains.supplied == pytest.approx({"Oil": 180, "MP": 0})


def test_a_soft_stream_raises_only_the_steam_that_is_wanted():
    found = site_targets(two_plants(soft=True))
    assert (found.sum_of_zones, found.total_site) == ((700, 0), pytest.approx((200, 0)))
    assert found.level_table.raised["LP"] == pytest.approx(500)


def test_water_that_cannot_run_its_whole_range_is_freed_with_a_warning():
    found = site_targets(Problem([Stream("H", 36, 35, duty=50, zone="A")], [WATER], dt_min=10))
    assert found.total_site.cold_utility == 50 and "'CW' is given a free outlet" in found.warnings[0]


def test_faults_name_their_cause():
    with pytest.raises(InputError, match="no stream has a zone"):
        site_targets(hentk.read("ahmad_4s"))
    with pytest.raises(InputError, match="for 'X'"):
        site_targets(two_plants().replace(streams=[*two_plants().streams, Stream("X", 20, 30, cp=1)]))
    with pytest.raises(InfeasibleError, match="zone 'B' needs 200 kW .* no utility is hot enough.* 140 °C"):
        site_targets(two_plants(Utility("LP", "both", 120, 120), WATER))
    with pytest.raises(InfeasibleError, match="zone 'A' needs 500 kW .* no utility is cold enough.* 90 °C"):
        site_targets(two_plants(Utility("LP", "both", 140, 140)))
    assert "kind 'both'" in site_targets(two_plants(Utility("LP", "hot", 140, 140), WATER)).warnings[0]
    assert "limit of 50 kW" in site_targets(two_plants(Utility("LP", "both", 140, 140, limit=50), WATER)).warnings[0]


def test_steam_that_is_listed_as_two_utilities_is_said_to_be_recovered():
    found = site_targets(two_plants(Utility("LP", "hot", 140, 140), Utility("LP made", "cold", 140, 140), WATER))
    assert found.total_site.hot_utility == pytest.approx(200) and "passes 500 kW" in found.warnings[0]


def test_the_best_level_is_where_the_profiles_meet():
    # Raised, 10 (190 - T), equals used, 10 (T - 70), at 130 °C.
    found = best_levels(two_plants(Utility("HP", "hot", 250, 250), Utility("LP", "both", 180, 180), WATER))
    assert found.problem.utility("LP").t_supply == pytest.approx(130, abs=0.05)
    assert found.total_site.hot_utility == pytest.approx(100, abs=0.5)


def test_two_best_levels_are_no_worse_than_a_grid():
    problem = hentk.read("chew_site")
    grid = [(a, b) for a in range(100, 200, 10) for b in range(a + 10, 260, 10)]
    best = min(site_targets(moved_levels(problem, {"LPS": a, "MPS": b})).total_site.hot_utility for a, b in grid)
    assert best_levels(problem, ["LPS", "MPS"]).total_site.hot_utility <= best < 131_170


def test_the_site_is_booked_from_its_rated_networks():
    terms = Economics(boiler_efficiency=0.8, fuel_co2=0.2, annual_factor=0.2)
    found = site_targets(two_plants()).synthesise(economics=terms, effort=300, progress=False)
    assert found.proposed.designs["A"].utility_loads == pytest.approx({"LP": 0, "LP raised": 500, "CW": 500}, abs=0.5)
    assert (found.without.fuel, found.proposed.fuel) == pytest.approx((875, 250), abs=1)
    assert found.proposed.co2 == pytest.approx(250 * 0.2 * 8, rel=0.005)
    assert found.saving == pytest.approx(500 * 210, rel=0.002)
    assert found.proposed.tac == pytest.approx(sum(design.tac for design in found.proposed.designs.values()))
    assert found.payback == pytest.approx(found.table.capital_cost["change"] / 0.2 / found.saving)


def test_recovered_steam_no_longer_drives_the_turbine():
    found = site_targets(two_plants()).synthesise(turbine=Turbine(), effort=300, progress=False)
    work = hentk.site.cogeneration({"LP": (140, 700)}).work
    assert (found.without.electricity, found.without.fuel) == pytest.approx((-work, (700 + work) / 0.9))
    assert found.proposed.electricity == pytest.approx(-work * 2 / 7, rel=0.005)


def test_the_command_reads_a_table_and_keeps_names_as_text(tmp_path, capsys):
    table = tmp_path / "site.csv"
    table.write_text(
        "Zone,Stream,Supply [°C],Target [°C],CP [kW/K]\n<i>A$,S1,200,100,10\nB,S1,60,130,10\n\n"
        "Utility,Kind,Supply [°C],Target [°C]\n$\\LP$,both,140,140\nCW,cold,20,30\n",
        encoding="utf-8",
    )
    assert main(["site", str(table), "--dt-min", "18F", "--json", "--out", str(tmp_path / "out")]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [found[key]["hot_utility"] for key in ("direct", "sum_of_zones", "total_site")] == pytest.approx(
        [0, 700, 200]
    )
    assert "<i>A" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert main(["site", str(table), "--display-units", "MW"]) == 0
    assert "[MW]" in capsys.readouterr().out
    assert main(["site", "ahmad_4s"]) == 2
