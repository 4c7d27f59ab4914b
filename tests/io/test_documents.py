"""Case, network and design files: what is saved comes back whole, and a bad file says what is wrong."""

import json
import re
from pathlib import Path

import pytest

import hentk
from hentk import InfeasibleError, InputError, Period, Problem, Restrictions, Stream
from hentk.io.documents import case_document, network_from

STREAM = {"name": "H", "t_supply": 150, "t_target": 50, "cp": 2}


def case(stream=STREAM, **more):
    return json.dumps({"periods": [{"name": "all", "streams": [stream]}]} | more)


@pytest.fixture(scope="module")
def design():
    return hentk.rate(hentk.read("preheat_3_partitions"), hentk.read_network("preheat_3_partitions.published"))


@pytest.mark.parametrize("name", hentk.cases())
def test_every_bundled_case_survives_saving(tmp_path, name):
    problem = hentk.read(name)
    problem.save(tmp_path / "case.json")
    assert hentk.read(tmp_path / "case.json") == problem


def test_all_that_a_problem_can_hold_survives_saving(tmp_path):
    top = Stream('"น้ำ" <b>', 90, 90, kind="hot", duty=50, dt_contribution=0)
    mixed = Stream.from_segments("C", [(20, 60, 80), (60, 60, 120), (60, 70, 5)])
    periods = [Period("a", [top, mixed], 3), Period("b", [mixed], absent=[top.name])]
    limits = Restrictions(forbidden=[(top.name, "C")], max_units=4, max_branches={"cold": 2})
    problem = Problem(periods=periods, restrictions=limits, emat=0)
    problem.save(tmp_path / "case.json")
    assert hentk.read(tmp_path / "case.json") == problem


def test_a_design_comes_back_whole_and_is_rated_afresh(tmp_path, design):
    path = tmp_path / "design.json"
    design.labelled("by us", "a note", seed=3).save(path)
    path.write_text(json.dumps(json.loads(path.read_text(encoding="utf-8")) | {"tac": 1}))
    again = hentk.load(path)
    assert (again.tac, again.method, again.notes, again.details) == (design.tac, "by us", ("a note",), {"seed": 3})
    assert (hentk.read(path), hentk.read_network(path)) == (design.problem, design.network)


def test_an_edited_design_that_no_longer_balances_is_refused(tmp_path, design):
    design.save(path := tmp_path / "design.json")
    document = json.loads(path.read_text(encoding="utf-8"))
    document["units"][0]["duty"][0] *= 2
    path.write_text(json.dumps(document))
    with pytest.raises(InfeasibleError):
        hentk.load(path)


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, design):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "design.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        design.save(path)
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "old")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_case_is_known_by_its_content_in_any_unicode(encoding):
    assert hentk.read(f"\n {case()}".encode(encoding)).stream("H").duty == 200


def test_a_case_as_a_dict_with_another_approach_and_name():
    problem = hentk.read(case_document(hentk.read(json.loads(case()))), emat=3, name="mine")
    assert (problem.emat, problem.name) == (3, "mine")
    assert not any("approach" in text for text in problem.assumptions)


@pytest.mark.parametrize("edit", [{"price": 250}, {"limit": 100}])
def test_default_utilities_edited_in_a_saved_case_are_the_users_own(edit):
    document = case_document(hentk.read(json.loads(case())))
    assert any(text.startswith("Utilities assumed") for text in hentk.read(document).assumptions)
    document["utilities"][0] |= edit
    problem = hentk.read(document)
    assert problem.replace(dt_min=5).utilities == problem.utilities


def test_an_unknown_key_is_reported():
    assert "Ignored: the key 'owner' of the case." in hentk.read(case(owner="us").encode()).assumptions


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"periods": [1,]}', "line 1, column 1[56]: not valid JSON"),
        ("[[1]]", "must be an object"),
        ('{"units": [], "paths": {}}', "looks like a network"),
        ('{"emat": 5, "emat": 10}', "'emat' twice"),
        ('{"periods": ' + "[" * 100_000, "nested too deeply"),
        (case(format_version=3), "upgrade hentk"),
        (case(format_version="1"), "must be a number"),
        (case(emat="ten"), "emat must be a number"),
        (case(utilities={"name": "HU"}), "must be a list"),
        (case(STREAM | {"cp": -2}), "stream 'H': cp must be positive"),
        (case(STREAM | {"cp": float("nan")}), "stream 'H': cp must be a finite"),
        (case(STREAM | {"t_target": None}), "stream 'H' has no 't_target'"),
        (case({"name": "H", "t_suply": 150, "t_target": 50, "cp": 2}), "is it 't_supply'"),
    ],
    ids=lambda text: text[-30:],
)
def test_bad_cases(text, message):
    with pytest.raises(InputError, match=message):
        hentk.read(text.encode())


def test_sources_that_are_not_there_or_not_tables(tmp_path):
    for source, message in (("no_such", "nor one of the bundled"), (tmp_path, "is a folder"), (3, "not a int")):
        with pytest.raises(InputError, match=message):
            hentk.read(source)
    with pytest.raises(InputError, match="options for tables do not apply"):
        hentk.read("vgo", units={"temperature": "K"})


def test_the_manuals_examples_read():
    def blocks(page, language):
        text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
        return [body for name, body in re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S) if name == language]

    case_text, network_text = blocks("formats.md", "json")
    assert hentk.rate(hentk.read(case_text.encode()), network_from(json.loads(network_text))).hot_utility == 20
    plain, points = (hentk.read(text.encode()) for text in blocks("input.md", ""))
    assert (plain.stream("H1").duty, points.stream("Crude").duty) == pytest.approx((3300, 120 * (382.5 + 431.25)))
