"""hentk bound: a total annual cost that no network can beat."""

import argparse
import math
from pathlib import Path
from typing import Any

from hentk.cli import common
from hentk.io import read_network
from hentk.network import rate
from hentk.network.area import AREA_METHODS
from hentk.targeting import lower_bound


def add_parser(commands: Any) -> None:
    """Add the command."""
    parser = commands.add_parser("bound", help="a lower bound on any network's TAC", description=__doc__)
    common.add_reading_flags(parser)
    parser.add_argument("--time-limit", type=float, metavar="S", help="seconds that the run may take (default 10)")
    parser.add_argument("--effort", type=int, metavar="N", help="steps to take; repeats exactly")
    parser.add_argument("--area-method", choices=AREA_METHODS, default="integrated", help="default: integrated")
    parser.add_argument("--network", type=Path, metavar="FILE", help="say how far this network can be from the optimum")
    common.add_approach_flag(parser)
    common.add_json_flag(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Print the bound, and what it says of the network if there is one."""
    problem = common.read_problem(arguments)
    design = arguments.network and rate(problem, read_network(arguments.network), area_method=arguments.area_method)
    bound = lower_bound(problem, progress=True, **common.run_options(arguments))
    if arguments.json:
        figures = {name: getattr(bound, name) for name in ("area_method", "method", "ending", "seconds", "notes")}
        if design:
            gap = bound.gap(design)
            figures |= {"tac": design.tac, "gap": gap if math.isfinite(gap) else None}
        read = {"warnings": problem.warnings, "assumptions": problem.assumptions}
        common.print_json({"lower_bound": bound.cost} | figures | read)
        return
    lines = [f"{problem.name}: no network has a TAC below {math.floor(bound.cost):,} $/y ({bound.area_method} areas)."]
    if design:
        lines.append(f"The network given costs {design.tac:,.0f} $/y. {bound.sentence(design)}")
    details = [f"Found in {bound.seconds:.1f} s by {bound.method}.", *bound.notes]
    common.print_text(problem, "\n".join(lines), "\n".join(details))
    common.print_assumptions(problem.assumptions, problem)
