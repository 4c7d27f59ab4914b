"""What the commands share: the flags for reading and for a run, and the folder of results."""

import argparse
import json
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from hentk.errors import InputError
from hentk.io import read
from hentk.network import Design
from hentk.network.area import AREA_METHODS
from hentk.problem import Problem, checks
from hentk.problem.units import Units, read_temperature

RESULTS = ("case.json", "network.json", "report.html")


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Add FILE, and the flags that settle what a table leaves open."""
    parser.add_argument("file", metavar="FILE", help="a case file, a CSV, a workbook, or the name of a bundled case")
    group = parser.add_argument_group("reading a table")
    pair: dict[str, Any] = {"action": "append", "type": _pair, "default": []}
    group.add_argument("--column", metavar="HEADING=MEANING", help="such as 'T1=t_supply' or 'E=ignore'", **pair)
    group.add_argument("--unit", metavar="COLUMN=UNIT", help="such as 'temperature=K' or 'duty=MW'", **pair)
    group.add_argument("--sheet", action="append", help="take the streams from this sheet only; may be repeated")
    group.add_argument("--repeats", choices=("segments", "separate"), help="what rows under one name are")
    group.add_argument("--hours", type=float, help="operating hours a year, for prices per kWh or GJ")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--encoding", help="the text encoding of a CSV, such as cp1250")
    shown = "show results in these, such as 'F,MMBtu/h,EUR', US or SI (default: the table's own)"
    parser.add_argument("--display-units", type=_display_units, metavar="UNITS", help=shown)


def add_approach_flag(parser: argparse.ArgumentParser) -> None:
    """Add --dt-min, which is also spelt --emat. Its value [K] is `arguments.dt_min`, and `read_problem` uses it."""
    about = "ΔTmin in K, or with its unit, such as 20F (default: the file's, or 10 K)"
    parser.add_argument("--dt-min", "--emat", dest="dt_min", type=difference, action=_Approach, metavar="X", help=about)


class _Approach(argparse.Action):
    """Keeps the flag as it was spelt, for a message about its value."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        namespace.dt_min, namespace.approach_flag = value, flag


def difference(text: str) -> float:
    """A flag's temperature difference [K], from "10" or "18F"."""
    return _argument(read_temperature, text, difference=True)


def temperature(text: str) -> float:
    """A flag's temperature [°C], from "100" or "212F"."""
    return _argument(read_temperature, text, difference=False)


def _display_units(text: str) -> str:
    _argument(Units().changed, text, hours=1)
    return text


def _argument(parse: Callable[..., Any], text: str, **more: Any) -> Any:
    try:
        return parse(text, **more)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _pair(text: str) -> tuple[str, str]:
    key, sign, value = text.rpartition("=")
    if not sign or not key.strip():
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return key.strip(), value.strip()


def read_problem(arguments: argparse.Namespace, **more: Any) -> Problem:
    """The problem that the reading flags describe; `more` goes to `hentk.read`."""
    flags = {name: getattr(arguments, name) for name in ("sheet", "repeats", "hours", "decimal", "encoding")}
    if getattr(arguments, "dt_min", None) is not None:
        more["emat"] = checks.number(arguments.dt_min, getattr(arguments, "approach_flag", "--dt-min"), at_least=0)
    problem = read(arguments.file, columns=dict(arguments.column), units=dict(arguments.unit), **flags, **more)
    return in_display_units(problem, arguments)


def in_display_units(problem: Problem, arguments: argparse.Namespace) -> Problem:
    """The problem, to be shown in the units that --display-units names."""
    if not arguments.display_units:
        return problem
    return problem.replace(units=problem.units.changed(arguments.display_units, problem.hours or arguments.hours))


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    """Add --json."""
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the summary")


def add_run_flags(parser: argparse.ArgumentParser, *, area_method: bool = True) -> None:
    """Add --out, --time-limit, --effort, --seed and, unless told not to, --area-method."""
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help=f"the folder for {', '.join(RESULTS)}")
    parser.add_argument("--time-limit", type=float, metavar="S", help="seconds that the run may take")
    parser.add_argument("--effort", type=int, metavar="N", help="structures to try; repeats exactly, with a seed")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the random seed (default 0)")
    if area_method:
        parser.add_argument("--area-method", choices=AREA_METHODS, default="integrated", help="default: integrated")


def run_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The run flags as keyword arguments."""
    names = ("time_limit", "effort", "seed", "area_method")
    return {name: getattr(arguments, name) for name in names if hasattr(arguments, name)}


def check_writable(folder: Path, names: Iterable[str] = RESULTS) -> None:
    """Refuse now, and leaving nothing behind, a folder that could not take these files after a long run."""
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"cannot write {folder / name}: it is a folder")


def write_results(design: Any, folder: Path) -> None:
    """Write the three files, for a Design or anything else with `problem`, `save` and `report`."""
    design.problem.save(folder / "case.json")
    design.save(folder / "network.json")
    design.report(folder / "report.html")


def print_json(document: Any) -> None:
    """Print one JSON object, in ASCII so that any console carries it."""
    print(json.dumps(document, indent=1, allow_nan=False))


def print_text(problem: Problem, *paragraphs: str) -> None:
    """Print the problem's warnings, and then these paragraphs, all in its units."""
    warnings = "\n".join(f"Warning: {text}" for text in problem.warnings)
    print(problem.in_units("\n\n".join(filter(None, [warnings, *paragraphs]))))


def print_assumptions(assumptions: Sequence[str], problem: Problem | None = None) -> None:
    """Print how the input was read and what was assumed, in the problem's units."""
    if assumptions:
        assumptions = [problem.in_units(text) for text in assumptions] if problem else assumptions
        print("\nHow the input was read, and what was assumed:", *assumptions, sep="\n  - ")


def design_summary(design: Design) -> dict[str, Any]:
    """A design's headline figures as JSON values."""
    figures = ("tac", "operating_cost", "capital_cost", "hot_utility", "cold_utility", "area", "area_method", "method")
    return {name: getattr(design, name) for name in figures} | {"units": len(design.network.units)}
