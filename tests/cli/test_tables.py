"""The targets, solve and template commands: their output, their files and their exit codes."""

import json
import re
from pathlib import Path

import pytest

import hentk
from hentk.cli import main

PLANT = "Name,Supply,Target,CP\nH1,170,60,30\nH2,150,30,15\nC1,20,135,20\nC2,80,140,40\n"


@pytest.fixture
def plant(tmp_path):
    (path := tmp_path / "plant.csv").write_text(PLANT)
    return path


@pytest.fixture
def run(capsys):
    def command(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return command


def test_targets_as_json(run, plant):
    code, out, _ = run("targets", plant, "--dt-min", 10, "--json")
    (period,) = json.loads(out)["periods"]
    assert (code, period["hot_utility"], period["cold_utility"]) == (0, pytest.approx(200), pytest.approx(600))
    assert period["pinches"] == [{"hot": 90, "cold": 80}]
    assert [each["name"] for each in json.loads(run("targets", "vgo", "--json")[1])["periods"]] == ["SOR", "MOR", "EOR"]


def test_targets_for_people_show_the_reading_and_take_the_flags(run, plant):
    plant.write_text(PLANT.replace("CP", "Size = x"))
    code, out, err = run("targets", plant)
    assert (code, out) == (2, "") and "--column HEADING=MEANING" in err
    code, out, _ = run("targets", plant, "--column", "Size = x=cp", "--unit", "cp=MW/K")
    assert code == 0
    assert "200.000 MW" in out and "heat capacity flow rate in MW/K (as stated)" in out


def test_targets_say_when_contributions_overrule_the_approach(run, plant):
    plant.write_text("Name,Supply,Target,CP,dT cont\nH1,170,60,30,2.5\nC1,20,135,20,\n")
    assert "in place of half of 20 K for H1." in run("targets", plant, "--dt-min", 20)[1]


def test_solve_writes_a_case_and_a_network_that_agree_with_what_it_prints(run, plant, tmp_path):
    out = tmp_path / "new" / "folder"
    flags = ("--method", "search", "--effort", 300, "--emat", 15, "--area-method", "chen", "--xlsx", "--json")
    code, text, _ = run("solve", plant, "--out", out, *flags)
    printed, problem = json.loads(text), hentk.read(out / "case.json")
    design = hentk.rate(problem, hentk.read_network(out / "network.json"), area_method="chen")
    assert (code, problem.emat, printed["tac"]) == (0, 15, pytest.approx(design.tac))
    assert design.hot_utility >= printed["targets"]["periods"][0]["hot_utility"] - 0.1
    assert {path.name for path in out.iterdir()} == {"case.json", "network.json", "report.html", "design.xlsx"}
    assert hentk.load(out).tac == pytest.approx(design.tac)


def test_solve_prints_targets_cost_and_assumptions(run, plant, tmp_path, monkeypatch):
    monkeypatch.setattr(hentk.Design, "report", lambda *_: None)
    code, out, _ = run("solve", plant, "--out", tmp_path, "--method", "search", "--effort", 100)
    assert code == 0
    for part in ("90 °C hot", f"{hentk.load(tmp_path).tac:,.0f} $/y", "Utilities assumed"):
        assert part in out


def test_an_unwritable_folder_is_refused_before_the_run(run, plant, monkeypatch):
    monkeypatch.setattr("hentk.cli.solve.synthesise", lambda *_, **__: pytest.fail("the run began"))
    for out in (plant, plant / "results"):
        code, _, err = run("solve", plant, "--out", out)
        assert code == 2 and "cannot write" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [(("--emat", -1), "--emat must be 0 or more"), (("--time-limit", 0), "time limit"), (("--seed", -1), "seed")],
)
def test_bad_flags_exit_2_and_write_nothing(run, plant, tmp_path, flags, message):
    code, out, err = run("solve", plant, "--out", tmp_path / "out", *flags)
    assert (code, out, (tmp_path / "out").exists()) == (2, "", False)
    assert message in err


def test_no_feasible_network_exits_1(run, plant, tmp_path):
    hentk.read(plant).replace(restrictions=hentk.Restrictions(max_units=1)).save(case := tmp_path / "case.json")
    code, out, err = run("solve", case, "--out", tmp_path / "out", "--method", "search", "--effort", 100)
    assert (code, out, (tmp_path / "out").exists()) == (1, "", False)
    assert err.strip()


def test_the_template_is_never_written_over_a_file(run, tmp_path):
    assert run("template", tmp_path)[0] == 0
    assert len(hentk.read(tmp_path / "streams.xlsx").streams) == 4
    assert run("template", tmp_path)[0] == run("template", tmp_path / "streams.csv")[0] == 2


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("flue.csv", r"Flue gas +hot +1,100 +3,106 +506\.5 +330 +683,429"),  # the load is what is bought
        ("season.csv", r"Chilled water +cold +5 +160 +12,000"),  # for half of the year
        ("dairy.xlsx", "The load on Hot water loop may be out of reach"),
    ],
)
def test_targets_give_each_level_as_solve_does(name, line, capsys):
    assert main(["targets", str(Path(__file__).parents[1] / "io" / "inputs" / name)]) == 0
    assert re.search(line, capsys.readouterr().out)
