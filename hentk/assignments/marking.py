"""Mark a folder of saved networks. Each is rated afresh on its student's own problem, whatever its file claims."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from hentk.assignments.assignment import NUMBER, Assignment, checked_streams, student_number
from hentk.errors import HentkError, InfeasibleError, InputError
from hentk.exercises import DesignExercise
from hentk.io.documents import network_from
from hentk.io.files import parse_json, read_bytes, write_bytes
from hentk.io.sheets import new_book, save_book
from hentk.problem.table import heading_of

FOR_RECOVERY, FOR_MER, FOR_UNITS = 60, 20, 20  # marks
COLUMNS = (
    *("student", "file", "mark", "feasible", "mer", "units", "units_allowed"),
    *("hot_utility", "Heating target [kW]", "tac", "Solution's TAC [$/y]", "comment"),
)
TABLES = (".csv", ".xlsx")


def mark(
    folder: str | Path, *, course: str = "", streams: int = 4, students: Iterable[str | int] | None = None
) -> pd.DataFrame:
    """A row for each network in `folder` and its subfolders, with a mark out of 100 and the figures behind it.

    A file's name, or its subfolder's, starts with the student's number. Given the class's `students`, the number may
    stand anywhere in the name, and whoever handed nothing in has a row too. `course` and `streams` are as they were
    set. A feasible network gets 60 marks times its share of the heat recovery target, 20 more for MER, and with MER
    20 more for keeping to the number of units. A file that cannot be rated has no mark, and a comment that says why.
    """
    folder, streams = Path(folder), checked_streams(streams)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    if isinstance(students, str | int):
        students = [students]
    roll = None if students is None else {student_number(student) for student in students}
    files = {path: _owner(path, roll) for path in _handed_in(folder)}
    if roll is None:
        files = {path: _without_ending(student, folder / path) for path, student in files.items()}
    networks = Counter(student for path, student in files.items() if _is_json(path))
    rows = []
    for path, student in files.items():
        row: dict[str, Any] = {"student": student, "file": _printable(path.as_posix())}
        if not student:
            row["comment"] = "The name does not tell which student this file is from."
        elif _is_json(path):
            row |= _marked(folder / path, Assignment(student, course=course, streams=streams))
            if networks[student] > 1:
                row["comment"] += f" This is one of {networks[student]} files from this student."
        elif networks[student]:
            continue  # a report beside a network
        else:
            row["comment"] = "This is not a saved network, whose name would end in .json."
        rows.append(row)
    rows += [
        {"student": each, "file": "", "comment": "Nothing was handed in."}
        for each in (roll or set()) - {*files.values()}
    ]
    rows.sort(key=lambda row: (row["student"], row["file"]))
    kinds = dict.fromkeys(("mark", "units", "units_allowed"), "Int64") | dict.fromkeys(("feasible", "mer"), "boolean")
    return pd.DataFrame(rows, columns=COLUMNS, dtype=object).astype(kinds | dict.fromkeys(COLUMNS[7:11], float))


def _handed_in(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*")):
        relative = path.relative_to(folder)
        is_hidden = any(part.startswith((".", "__MACOSX")) for part in relative.parts)
        is_case = path.name == "case.json" and (path.parent / "network.json").exists()  # from `hentk solve`
        if not (path.is_dir() or is_hidden or is_case):
            yield relative


def _is_json(path: Path) -> bool:
    return ".json" in path.name.lower()  # Notepad and browsers may add .txt


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in text)


def _owner(path: Path, roll: set[str] | None) -> str:
    """The student that a file is from, or nothing if its name does not settle that."""
    name = unicodedata.normalize("NFKC", path.as_posix()).lower()
    name = re.sub(r"(\.json[^/]*|\.[^./]*)$", "", name)
    if roll is None:
        found = NUMBER.match(name)
        return found[0] if found else ""
    named = [each for each in roll if re.search(rf"(?<![^\W_]){re.escape(each)}(?![^\W_])", name)]
    named = [each for each in named if not any(each in other for other in named if other != each)]
    return named[0] if len(named) == 1 else ""


def _without_ending(student: str, path: Path) -> str:
    """A number may hold - and ., so only the case in a file can show that "-final" or "-2" is no part of it."""
    if re.search("[-.]", student) and _is_json(path) and path.is_file():
        with suppress(HentkError, LookupError, TypeError, AttributeError):  # such a file is judged when it is marked
            saved_for: str = parse_json(read_bytes(path), "the file")["case"]["name"].split()[0]
            if student.startswith((f"{saved_for}-", f"{saved_for}.")):
                return saved_for
    return student


def _marked(path: Path, task: Assignment) -> dict[str, Any]:
    model = task.solution()
    row: dict[str, Any] = {
        "units_allowed": task.brief.max_units,
        "Heating target [kW]": model.hot_utility,
        "Solution's TAC [$/y]": model.tac,
    }
    try:
        if not path.is_file():
            raise InputError("it is not an ordinary file")
        document = parse_json(read_bytes(path), "the file")
        network = network_from(document)
    except HentkError as error:
        return row | {"comment": _comment(f"It cannot be read: {error}")}
    try:
        design = task.brief.rate(network)
    except HentkError as error:
        faults = error.faults if isinstance(error, InfeasibleError) and error.faults else [str(error)]
        comment = f"It is infeasible: {'; '.join(faults[:2])}{f'; and {len(faults) - 2} more' if faults[2:] else ''}"
        case = document.get("case")
        if isinstance(case, dict) and case.get("name") != task.problem.name:
            comment = f"It was saved for {case.get('name')!r:.60}, and this problem is {task.problem.name!r}. {comment}"
        return row | {"mark": 0, "feasible": False, "mer": False, "comment": _comment(comment)}
    is_mer = bool(DesignExercise(task.problem, mer=True).check(design))
    faults = list(task.brief.faults(design))
    share = 1.0 if is_mer else design.heat_recovery / model.heat_recovery
    return row | {
        "mark": round(FOR_RECOVERY * share) + FOR_MER * is_mer + FOR_UNITS * (not faults),
        "feasible": True,
        "mer": is_mer,
        "units": len(design.network.units),
        "hot_utility": design.hot_utility,
        "tac": design.tac,
        "comment": _comment("; ".join(faults) or "it meets the brief"),
    }


def _comment(text: str) -> str:
    text = _printable(" ".join(text.split()))[:600]
    return f"{text[0].upper()}{text[1:].rstrip('.')}."


def headed(table: pd.DataFrame) -> pd.DataFrame:
    """A table of marks under headings for reading."""
    return table.rename(columns=lambda name: "MER" if name == "mer" else heading_of(name))


def write_marks(table: pd.DataFrame, path: Path) -> None:
    """Write a table of marks as a workbook or a CSV, in which no name can become a formula."""
    shown = headed(table).round(2).astype(object)
    rows = [tuple(shown.columns), *(tuple(None if pd.isna(v) else v for v in row) for row in shown.values.tolist())]
    if path.suffix.lower() == ".xlsx":
        save_book(new_book({"Marks": rows}, rounded=["Marks"]), path)
        return
    text = io.StringIO()
    guarded = ([f"'{v}" if isinstance(v, str) and v.startswith(tuple("=+-@")) else v for v in row] for row in rows)
    csv.writer(text).writerows(guarded)
    write_bytes(path, text.getvalue().encode("utf-8-sig"))
