"""hentk retrofit: the changes to an existing network that pay best, as a work list and a report."""

import argparse
import contextlib
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hentk.cli import common
from hentk.errors import InputError
from hentk.io import read_network
from hentk.network import Network
from hentk.problem import Problem, checks

if TYPE_CHECKING:
    from hentk.retrofit import Retrofit


def add_parser(commands: Any) -> None:
    """Add the command."""
    parser = commands.add_parser("retrofit", help="improve an existing network", description=__doc__)
    common.add_reading_flags(parser)
    parser.add_argument("network", metavar="NETWORK", help="a network file, a table of units, or a bundled network")
    common.add_run_flags(parser)
    parser.add_argument("--method", choices=("search", "minlp"), default="search", help="default: search")
    parser.add_argument("--emat", type=float, metavar="X", help="least approach, K (default: the file's, or 10)")
    parser.add_argument("--max-added-area", type=float, metavar="A", help="m² for each existing unit; 0 forbids any")
    parser.add_argument("--checkpoint", type=Path, metavar="FILE", help="keep the best network here, and go on from it")
    common.add_json_flag(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Find a retrofit, write its files and print its work list."""
    from hentk.retrofit import optimise
    from hentk.retrofit.baseline import with_terms
    from hentk.retrofit.result import money

    problem = common.read_problem(arguments, emat=checks.optional(arguments.emat, "--emat", at_least=0))
    existing, notes = _existing(arguments, problem)
    if (cap := checks.optional(arguments.max_added_area, "--max-added-area", at_least=0)) is not None:
        problem, terms = with_terms(problem)
        problem = problem.replace(retrofit=terms.replace(max_added_area=cap))
    common.check_writable(arguments.out)
    if arguments.checkpoint:
        common.check_writable(arguments.checkpoint.parent, [arguments.checkpoint.name])
    for given in (Path(arguments.file), Path(arguments.network)):
        if given.resolve() == (arguments.out / "network.json").resolve():
            raise InputError(f"the result would replace {given}, which is an input: choose another --out")
    with contextlib.redirect_stdout(sys.stderr):  # standard output is for the result alone
        retrofit = optimise(
            problem, existing, arguments.method, checkpoint=arguments.checkpoint, **common.run_options(arguments)
        )
    retrofit = retrofit.labelled(retrofit.method, *notes)
    common.write_results(retrofit, arguments.out)
    files = [str(arguments.out / name) for name in common.RESULTS]
    if arguments.json:
        more = {"notes": list(retrofit.notes), "assumptions": list(retrofit.problem.assumptions), "files": files}
        common.print_json(common.design_summary(retrofit) | money(retrofit) | more)
    else:
        print(summary(retrofit))
        common.print_assumptions(retrofit.problem.assumptions)
        print(f"\nWrote {', '.join(files)}")


def _existing(arguments: argparse.Namespace, problem: Problem) -> tuple[Network, list[str]]:
    """The network, and what was assumed in reading it from a table."""
    from hentk.retrofit import read_table

    path = Path(arguments.network)
    if not path.is_file() or path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls"):
        return read_network(arguments.network), []
    network = read_table(path, problem, decimal=arguments.decimal, encoding=arguments.encoding)
    return network, [network.note] if network.note else []


def summary(retrofit: "Retrofit") -> str:
    """A retrofit for a person to read."""
    lines = [f"Retrofit by {retrofit.method}: {len(retrofit.changes)} change(s), areas by {retrofit.area_method}"]
    width = max((len(change.unit) for change in retrofit.changes), default=0)
    for unit, change, area, cost, detail in retrofit.changes:
        size = f"{area:9,.1f} m²" if area else " " * 12
        lines.append(f"  {unit:{width}}  {change:14} {size} {cost:12,.0f} $  {detail}")
    figures = [
        ("hot utility", retrofit.hot_utility, ",.1f", "kW"),
        ("cold utility", retrofit.cold_utility, ",.1f", "kW"),
        ("investment", retrofit.investment, ",.0f", "$"),
        ("saving", retrofit.saving, ",.0f", "$/y"),
        ("payback", retrofit.payback, ".2f", "y"),
        ("net present value", retrofit.npv, ",.0f", "$"),
        ("yearly cost before", retrofit.base_cost, ",.0f", "$/y"),
        ("yearly cost after", retrofit.tac, ",.0f", "$/y, with the investment"),
    ]
    lines += [
        "",
        *(f"  {name:18} {value:14{form}} {unit}" for name, value, form, unit in figures if math.isfinite(value)),
    ]
    return "\n".join([*lines, *(f"  Note: {note}" for note in retrofit.notes)])
