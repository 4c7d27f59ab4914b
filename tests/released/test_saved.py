"""The files in saved/ were written or read by release d40bea9, at the costs below. Never write them again."""

import json
import pickle
from pathlib import Path

import pytest

import hentk
from hentk.crude import load, system

SAVED = Path(__file__).with_name("saved")


def test_a_case_and_a_network():
    problem = hentk.read(SAVED / "case.json")
    design = hentk.rate(problem, hentk.read_network(SAVED / "network.json"))
    assert design.tac == pytest.approx(13_828.757453814, rel=1e-9)
    assert not problem.assumptions


def test_a_design():
    design = hentk.load(SAVED / "design.json")
    assert design.tac == pytest.approx(13_826.122281685, rel=1e-9)
    assert (design.method, design.notes, design.details) == ("by hand", ("A note.",), {"seed": 3})


def test_a_pickled_design():
    design = pickle.loads((SAVED / "design.pickle").read_bytes())
    assert design == hentk.load(SAVED / "design.json")
    assert design.tac == pytest.approx(13_826.122281685, rel=1e-9)
    assert hentk.rate(design.problem.replace(name="again"), design, area_method="chen").tac == pytest.approx(design.tac)


def test_a_retrofit():
    retrofit = hentk.load(SAVED / "retrofit.json")
    money = (retrofit.tac, retrofit.investment, retrofit.saving, retrofit.npv)
    assert money == pytest.approx((5083.539887060, 316.6818985855, 7800, 29_251.4549028), rel=1e-9)


@pytest.mark.parametrize("name", ["design.json", "retrofit.json"])
def test_what_uses_no_new_key_is_saved_again_as_version_1(name, tmp_path):
    hentk.load(SAVED / name).save(tmp_path / name)
    old, new = (json.loads((folder / name).read_text(encoding="utf-8")) for folder in (SAVED, tmp_path))
    for key in ("format_version", "case", "units", "paths"):
        assert new[key] == old[key]


def test_a_flowsheet_its_system_and_the_systems_design():
    plant = system.load_system(SAVED / "system.json")
    assert plant.flowsheet == load(SAVED / "flowsheet.json")
    assert system.load_design(plant, SAVED / "system_design.json").tac == pytest.approx(9_813_523.11, rel=1e-6)
