import csv
import hashlib
import json

import openpyxl
import pytest

import hentk
from hentk import InputError
from hentk.assignments import Assignment, mark
from hentk.cli import main
from hentk.pinch_design import HandDesign


@pytest.fixture(scope="module")
def tasks():
    return [Assignment(number, streams=size) for size in (4, 5, 6) for number in range(10)]


def test_a_problem_that_has_been_set_never_changes(tasks):
    def facts(task):
        streams = [(s.name, s.t_supply, s.t_target, s.cp, s.h) for s in task.problem.streams]
        return streams, task.problem.emat, task.brief.max_units, round(task.solution().tac)

    assert hashlib.sha256(repr(list(map(facts, tasks))).encode()).hexdigest()[:16] == "36efccb1ac606894"


def test_every_problem_is_well_posed_and_tidy(tasks):
    assert len({task.problem.streams for task in tasks}) == len(tasks)
    for task in tasks:
        found, design = hentk.targets(task.problem), task.solution()
        assert len(found.pinches) == 1 and min(found.hot_utility, found.cold_utility) >= 200
        assert design.hot_utility == pytest.approx(found.hot_utility)
        assert not HandDesign.from_design(design).findings
        doubled = 2 * design.exchangers[["duty", "hot_in", "hot_out", "cold_in", "cold_out"]].to_numpy()
        assert doubled == pytest.approx(doubled.round())


def test_what_tells_students_apart():
    def streams(*arguments, **options):
        return Assignment(*arguments, **options).problem.streams

    assert streams(123) == streams(" 123\r") != streams("0123")
    assert streams("AB12") == streams("ab12") != streams("ab12", course="2027")
    for bad in ("", "../12", "12 34", 12.0, None):
        with pytest.raises(InputError, match="student's number"):
            Assignment(bad)


def hand_in(folder, student, change=lambda document: None, *, name=None):
    path = folder / (name or f"{student}.json")
    Assignment(student).solution().save(path)
    document = json.loads(path.read_text("utf-8"))
    change(document)
    path.write_text(json.dumps(document))


def test_marks_follow_the_scheme(tmp_path):
    task = Assignment(20260000)
    best = task.solution()

    def design(name, *matches):
        hand = HandDesign(task.problem)
        for hot, cold, duty, side in matches:
            hand.place(hot, cold, duty, side=side)
        hand.finish()
        hand.design().save(tmp_path / f"20260000_{name}.json")

    below = [("H2", "C2", None, "below"), ("H1", "C1", None, "below")]
    design("a")
    design("b", ("H1", "C2", None, "above"))
    design("c", ("H1", "C2", 400, "above"), ("H1", "C2", None, "above"), *below)
    design("d", ("H1", "C2", None, "above"), *below)
    table = mark(tmp_path)
    assert table.mark.tolist() == [0, round(60 * 1000 / best.heat_recovery), 80, 100]
    assert table.feasible.all() and "one of 4 files" in table.comment[0]


def test_what_a_file_claims_counts_for_nothing(tmp_path):
    def boast(document):
        document.update(tac=1.0, area_method="chen", case={})
        for unit in document["units"]:
            unit["u"] = 1000

    def heat_for_nothing(document):
        heater = next(unit for unit in document["units"] if unit["hot"] == "steam")
        document["units"].remove(heater)
        rise = heater["duty"][0] / Assignment(3).problem.stream(heater["cold"]).cp
        document["paths"][heater["cold"]][-1] = {"name": "free", "change": rise}

    hand_in(tmp_path, 1, boast)
    hand_in(tmp_path, 1, name="2.json")
    hand_in(tmp_path, 3, heat_for_nothing)
    table = mark(tmp_path).set_index("student")
    assert table.mark.tolist() == [100, 0, 0]
    assert table.tac["1"] == pytest.approx(Assignment(1).solution().tac)
    assert "saved for '1 assignment'" in table.comment["2"] and "without a unit" in table.comment["3"]


@pytest.mark.parametrize(
    "content",
    [b"", b"{", b"[]", b"null", b"\xff\xfe\x00", b'{"units": 3, "paths": 4}', b'{"units": [[]], "paths": {}}'],
)
def test_a_bad_file_is_a_row(tmp_path, content):
    (tmp_path / "7.json").write_bytes(content)
    hand_in(tmp_path, 8)
    table = mark(tmp_path)
    assert table.mark.isna().tolist() == [True, False] and "cannot be read" in table.comment[0]


def test_a_class_list_finds_numbers_anywhere_and_those_who_are_missing(tmp_path):
    hand_in(tmp_path, 12, name="Ng, A_12_submission/network.json")
    hand_in(tmp_path, 123, name="late-123 (1).json")
    for name in ("Ng, A_12_submission/report.html", "Ng, A_12_submission/case.json", ".DS_Store", "5.pdf", "who.json"):
        (tmp_path / name).write_text("")
    table = mark(tmp_path, students=[12, 123, 5, 6])
    assert table.student.tolist() == ["", "12", "123", "5", "6"]
    assert table.mark.fillna(-1).tolist() == [-1, 100, 100, -1, -1]
    assert [text.split()[0] for text in table.comment] == ["The", "It", "It", "This", "Nothing"]


def test_an_ending_after_a_hyphen_is_no_part_of_the_number(tmp_path):
    hand_in(tmp_path, 12, name="12-final.json")
    hand_in(tmp_path, "34-5")
    table = mark(tmp_path)
    assert (table.student.tolist(), table.mark.tolist()) == (["12", "34-5"], [100, 100])


def test_the_commands_set_and_mark_an_assignment(tmp_path, capsys):
    course = ["--course", "<b>CHE 301", "--streams", "5"]
    assert main(["assign", "007", "--out", str(tmp_path), *course]) == 0
    task = Assignment("007", course="<b>CHE 301", streams=5)
    assert hentk.read(tmp_path / "questions" / "007_problem.json").streams == task.problem.streams
    question, solution = ((tmp_path / each / "007.html").read_text("utf-8") for each in ("questions", "solutions"))
    answer = f"minimum heating is {task.solution().hot_utility:,g} kW"
    assert answer in solution and "minimum heating is" not in question and "<b>CHE" not in question
    (tmp_path / "solutions" / "=1+1.json").write_text("")
    for name in ("marks.xlsx", "marks.csv"):
        assert main(["mark", str(tmp_path / "solutions"), "--out", str(tmp_path / name), *course]) == 0
    assert "It meets the brief" in capsys.readouterr().out
    sheet = openpyxl.load_workbook(tmp_path / "marks.xlsx").active
    assert (sheet["B2"].value, sheet["B2"].data_type, sheet["A3"].value, sheet["C3"].value) == (
        "=1+1.json",
        "s",
        "007",
        100,
    )
    rows = list(csv.reader((tmp_path / "marks.csv").read_text("utf-8-sig").splitlines()))
    assert rows[1][1] == "'=1+1.json" and rows[2][:3] == ["007", "007.json", "100"]
    assert main(["mark", str(tmp_path / "solutions"), "--out", str(tmp_path / "marks.csv")]) == 2
