"""hentk solve: from a stream table to a rated network and its report."""

import argparse
import contextlib
import sys
from pathlib import Path
from typing import Any

from hentk.cli import common
from hentk.cli import targets as targets_command
from hentk.network import Design
from hentk.synthesis import METHODS, synthesise
from hentk.targeting.cascade import targets


def add_parser(commands: Any) -> None:
    """Add the command."""
    parser = commands.add_parser("solve", help="design a network", description=__doc__)
    common.add_reading_flags(parser)
    common.add_run_flags(parser)
    parser.add_argument("--method", choices=list(METHODS), default="auto", help="default: auto")
    parser.add_argument("--stages", type=int, metavar="K", help="stages of the GEKKO superstructure")
    common.add_approach_flag(parser)
    parser.add_argument("--checkpoint", type=Path, metavar="FILE", help="keep the best design here, and go on from it")
    parser.add_argument("--xlsx", action="store_true", help="write DIR/design.xlsx as well")
    common.add_json_flag(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Design a network, write its files and print what it costs."""
    problem = common.read_problem(arguments)
    names = [*common.RESULTS, *(["design.xlsx"] if arguments.xlsx else [])]
    common.check_writable(arguments.out, names)
    if arguments.checkpoint:
        common.check_writable(arguments.checkpoint.parent, [arguments.checkpoint.name])
    with contextlib.redirect_stdout(sys.stderr):  # standard output is for the result alone
        design = synthesise(
            problem,
            arguments.method,
            stages=arguments.stages,
            checkpoint=arguments.checkpoint,
            **common.run_options(arguments),
        )
    common.write_results(design, arguments.out)
    if arguments.xlsx:
        design.to_excel(arguments.out / "design.xlsx")
    files = [str(arguments.out / name) for name in names]
    found = targets(problem)
    assumptions = [*targets_command.contribution_notes(found), *problem.assumptions]
    if arguments.json:
        more = {"notes": list(design.notes), "assumptions": assumptions, "files": files}
        common.print_json(common.design_summary(design) | {"targets": targets_command.document(found)} | more)
    else:
        print(targets_command.summary(found), summary(design), sep="\n\n")
        common.print_assumptions(assumptions)
        print(f"\nWrote {', '.join(files)}")


def summary(design: Design) -> str:
    """A design for a person to read."""
    lines = [
        f"Network by {design.method}: {len(design.network.units)} units, {design.area:,.0f} m² "
        f"({design.area_method}), closest approach {design.closest_approach:.2f} K",
        f"  hot utility    {design.hot_utility:14,.1f} kW",
        f"  cold utility   {design.cold_utility:14,.1f} kW",
        f"  operating cost {design.operating_cost:14,.0f} $/y",
        f"  capital cost   {design.capital_cost:14,.0f} $/y",
        f"  total cost     {design.tac:14,.0f} $/y",
    ]
    return "\n".join([*lines, *(f"  Note: {note}" for note in design.notes)])
