"""hentk assign and hentk mark: set each student a problem of their own, and mark what they hand in."""

import argparse
from pathlib import Path
from typing import Any

from hentk.errors import InputError


def add_parser(commands: Any) -> None:
    """Add the commands."""
    about = "write each student's own problem and its worked solution"
    setting = commands.add_parser("assign", help=about, description=about)
    setting.add_argument("students", nargs="+", metavar="NUMBER", help="a student's number")
    setting.add_argument("--out", required=True, type=Path, metavar="DIR", help="for questions/ and solutions/")
    setting.set_defaults(run=run_assign)
    about = "mark a folder of saved networks into a table"
    marking = commands.add_parser("mark", help=about, description=about)
    marking.add_argument("folder", type=Path, metavar="DIR", help="files named after students, such as 20261234.json")
    marking.add_argument("--students", nargs="+", metavar="NUMBER", help="the class, to find anywhere in the names")
    marking.add_argument("--out", type=Path, metavar="FILE", help="write the whole table to a new .xlsx or .csv")
    marking.set_defaults(run=run_mark)
    for parser in (setting, marking):
        parser.add_argument("--course", default="", metavar="TEXT", help="another text gives other problems")
        parser.add_argument("--streams", type=int, default=4, metavar="N", help="4 (the default), 5 or 6")


def run_assign(arguments: argparse.Namespace) -> None:
    """Write a question sheet and a case file for each student, and apart from them the solutions."""
    from hentk.assignments import Assignment

    tasks = [Assignment(each, course=arguments.course, streams=arguments.streams) for each in arguments.students]
    questions, solutions = arguments.out / "questions", arguments.out / "solutions"
    for task in tasks:
        task.write_question(questions / f"{task.student}.html")
        task.problem.save(questions / f"{task.student}_problem.json")
        task.write_solution(solutions / f"{task.student}.html")
        task.solution().save(solutions / f"{task.student}.json")
    count = len({task.student for task in tasks})
    print(f"Wrote {count} assignment(s) to {questions}, and the worked solutions to {solutions}.")


def run_mark(arguments: argparse.Namespace) -> None:
    """Print the marks, and write the whole table if asked to."""
    from hentk.assignments.marking import TABLES, headed, mark, write_marks
    from hentk.problem.table import table_text
    from hentk.problem.units import OWN

    out = arguments.out
    if out and out.suffix.lower() not in TABLES:
        raise InputError(f"the table's name must end in .xlsx or .csv, not {out.name!r}")
    if out and out.exists():  # marks may have been adjusted in it
        raise InputError(f"{out} is there already: choose another name")
    table = mark(arguments.folder, course=arguments.course, streams=arguments.streams, students=arguments.students)
    if table.empty:
        raise InputError(f"there are no files in {arguments.folder}")
    if out:
        write_marks(table, out)
    lines = table_text(headed(table[["student", "file", "mark"]].astype(object)), OWN).splitlines()
    width = max(map(len, lines))
    for line, comment in zip(lines, ["Comment", *table.comment], strict=True):
        print(f"{line:<{width}}  {comment}")
    if out:
        print(f"Wrote {out}.")
