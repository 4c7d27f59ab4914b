"""What the commands share: the flags for reading and for a run, and the folder of results."""

import argparse
import contextlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hentk.errors import HentkError, InputError
from hentk.io import files, read
from hentk.network import Design
from hentk.network.area import AREA_METHODS
from hentk.problem import Problem, checks
from hentk.problem.units import Units, read_temperature

if TYPE_CHECKING:
    import pandas as pd

RESULTS = ("case.json", "network.json", "report.html")
WORKBOOK = "design.xlsx"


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
    """Refuse before a long run a folder that could not take these files, or whose old workbook cannot be renewed."""
    names = list(names)
    files.check_writable(folder, [*names, *([WORKBOOK] if "network.json" in names and _is_stale(folder) else [])])


def _is_stale(folder: Path) -> bool:
    if not (folder / WORKBOOK).is_file():
        return False
    from hentk.io.workbook import is_exported

    return is_exported(folder / WORKBOOK)


def write_results(design: Any, folder: Path, *, xlsx: bool = False, documents: Any = None) -> list[str]:
    """Write the three files, for a Design or anything else with `problem`, `save` and `report`, and name them.

    The workbook is written if asked for, and also where an earlier run left one, which would contradict the report.
    `documents` has the `report` and `to_excel` to use in place of the design's own.
    """
    documents, names = documents or design, list(RESULTS)
    design.problem.save(folder / "case.json")
    design.save(folder / "network.json")
    documents.report(folder / "report.html")
    if xlsx or _is_stale(folder):
        if not xlsx:  # not asked for, and someone may have typed in it
            files.write_bytes(folder / f"{WORKBOOK}.bak", (folder / WORKBOOK).read_bytes())
        if hasattr(documents, "to_excel"):
            documents.to_excel(folder / WORKBOOK)
            names.append(WORKBOOK)
        else:
            (folder / WORKBOOK).unlink()
    return [str(folder / name) for name in names]


def print_json(document: Any) -> None:
    """Print one JSON object, in ASCII so that any console carries it."""
    print(json.dumps(document, indent=1, allow_nan=False))


def print_text(problem: Problem, *paragraphs: str, warnings: Sequence[str] | None = None) -> None:
    """Print `warnings` (the problem's by default), and then these paragraphs, all in its units."""
    warned = "\n".join(f"Warning: {text}" for text in (problem.warnings if warnings is None else warnings))
    print(problem.in_units("\n\n".join(filter(None, [warned, *paragraphs]))))


def figure_line(name: str, value: float, unit: str, problem: Problem) -> str:
    """A line of a column of figures, given in one of hentk's own units and shown in the problem's."""
    decimals = 0 if "/y" in unit else 3 if problem.units.to_own(1.0, unit) > 100 else 1
    return f"  {name:<14} {problem.units.show(value, unit, f'z14,.{decimals}f')}"


@contextlib.contextmanager
def errors_in_units(problem: Problem) -> Iterator[None]:
    """Reword in the problem's units any error that hentk raises on purpose."""
    try:
        yield
    except HentkError as error:
        error.args = (problem.in_units(str(error)),)
        raise


def print_table(heading: str, table: "pd.DataFrame", problem: Problem) -> None:
    """Print one of hentk's tables under a heading, in the problem's units."""
    from hentk.problem.table import table_text

    print(f"\n{problem.in_units(heading)}\n{table_text(table, problem.units)}")


def print_assumptions(assumptions: Sequence[str], problem: Problem | None = None) -> None:
    """Print how the input was read and what was assumed, in the problem's units."""
    if assumptions:
        assumptions = [problem.in_units(text) for text in assumptions] if problem else assumptions
        print("\nHow the input was read, and what was assumed:", *assumptions, sep="\n  - ")


def design_summary(design: Design) -> dict[str, Any]:
    """A design's headline figures as JSON values."""
    figures = ("tac", "operating_cost", "capital_cost", "hot_utility", "cold_utility", "area", "area_method", "method")
    more = {"units": len(design.network.units), "utility_loads": design.utility_loads, "co2": design.co2}
    return {name: getattr(design, name) for name in figures} | more
