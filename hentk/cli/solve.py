"""hentk solve: from a stream table to a rated network and its report."""

import argparse
import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hentk.cli import common
from hentk.cli import targets as targets_command
from hentk.synthesis import METHODS, synthesise
from hentk.targeting.cascade import targets

if TYPE_CHECKING:
    from hentk.targeting.answer import Answer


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
    from hentk.targeting.answer import Answer

    problem = common.read_problem(arguments)
    common.check_writable(arguments.out, [*common.RESULTS, *([common.WORKBOOK] if arguments.xlsx else [])])
    if arguments.checkpoint:
        common.check_writable(arguments.checkpoint.parent, [arguments.checkpoint.name])
    with contextlib.redirect_stdout(sys.stderr), common.errors_in_units(problem):  # stdout is for the result alone
        design = synthesise(
            problem,
            arguments.method,
            stages=arguments.stages,
            checkpoint=arguments.checkpoint,
            **common.run_options(arguments),
        )
    files = common.write_results(design, arguments.out, xlsx=arguments.xlsx)
    found, answer = targets(problem), Answer(design)
    assumptions = [*targets_command.contribution_notes(found), *problem.assumptions]
    if arguments.json:
        compared: dict[str, Any] = {"saving": answer.saving, "equivalent_dt_min": answer.equivalent_dt_min}
        compared |= {"targets": targets_command.document(found)}
        told = {"warnings": list(design.warnings), "notes": list(design.notes), "assumptions": assumptions}
        common.print_json(common.design_summary(design) | compared | told | {"files": files})
    else:
        paragraphs = (summary(answer), targets_command.summary(found), "\n".join(answer.against_targets))
        common.print_text(problem, *paragraphs, warnings=design.warnings)
        common.print_table("Load on each utility", answer.levels.drop(columns=["t_supply", "price"]), problem)
        if answer.level_basis:
            print(f"  {answer.level_basis}")
        common.print_assumptions(assumptions, problem)
        print(f"\nWrote {', '.join(files)}")


def summary(answer: "Answer") -> str:
    """A design for a person to read."""
    design, show = answer.design, answer.design.problem.units.show
    figures = [
        ("hot utility", design.hot_utility, "kW"),
        ("cold utility", design.cold_utility, "kW"),
        ("operating cost", design.operating_cost, "$/y"),
        ("capital cost", design.capital_cost, "$/y"),
        ("total cost", design.tac, "$/y"),
        ("CO₂", design.co2, "t/y"),
    ]
    lines = [
        f"Network by {design.method}: {len(design.network.units)} units, {show(design.area, 'm²')} "
        f"({design.area_method}), closest approach {show(design.closest_approach, 'K', '.2f')}",
        *(common.figure_line(name, value, unit, design.problem) for name, value, unit in figures if value is not None),
        *([f"  It saves {answer.saving_text} on utilities, against no heat recovery."] if answer.before else []),
    ]
    return "\n".join([*lines, *(f"  Note: {note}" for note in design.notes)])
