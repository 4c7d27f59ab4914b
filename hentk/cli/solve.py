"""hentk solve: from a stream table to a rated network and its report."""

import argparse
import contextlib
import json
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hentk.cli import common
from hentk.cli import targets as targets_command
from hentk.errors import HentkError, InfeasibleError, InputError
from hentk.network import Design
from hentk.problem import Problem, checks
from hentk.synthesis import METHODS, synthesise
from hentk.targeting.cascade import targets
from hentk.trade_offs import TradeOff, trade_off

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
    proof = "then spend S seconds (10 by default) on a lower bound, and say how near the design is to it"
    parser.add_argument("--bound", type=float, nargs="?", const=10.0, metavar="S", help=proof)
    group = parser.add_argument_group("simple or cheap")
    options = "find the cheapest network for each number of units and with no splits, and save them in DIR/options"
    group.add_argument("--trade-off", action="store_true", help=options)
    group.add_argument("--pick-units", type=int, metavar="N", help="of those, report the cheapest with at most N units")
    group.add_argument("--pick-no-splits", action="store_true", help="of those, report one with no splits")
    common.add_json_flag(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Design a network, write its files and print what it costs."""
    from hentk.plots.trade_off import options_table
    from hentk.targeting.answer import Answer

    problem = common.read_problem(arguments)
    checks.optional(arguments.bound, "--bound", above=0)
    common.check_writable(arguments.out, [*common.RESULTS, *([common.WORKBOOK] if arguments.xlsx else [])])
    if arguments.checkpoint:
        common.check_writable(arguments.checkpoint.parent, [arguments.checkpoint.name])
    with contextlib.redirect_stdout(sys.stderr), common.errors_in_units(problem):  # stdout is for the result alone
        design, options = _designed(problem, arguments)
        if arguments.bound:
            design = _bounded(design, arguments.bound)
    files = common.write_results(
        design, arguments.out, xlsx=arguments.xlsx, documents=options and _Documents(options, design)
    )
    files += _save_options(options, arguments.out / "options") if options else []
    found, answer = targets(problem), Answer(design)
    assumptions = [*targets_command.contribution_notes(found), *problem.assumptions]
    if arguments.json:
        compared: dict[str, Any] = {"saving": answer.saving, "equivalent_dt_min": answer.equivalent_dt_min}
        compared |= {"targets": targets_command.document(found)}
        if arguments.bound:
            compared["lower_bound"] = design.details.get("lower_bound")
        if options:
            compared["options"] = json.loads(options.table.reset_index().to_json(orient="records", double_precision=15))
        told = {"warnings": list(design.warnings), "notes": list(design.notes), "assumptions": assumptions}
        common.print_json(common.design_summary(design) | compared | told | {"files": files})
    else:
        paragraphs = (summary(answer), targets_command.summary(found), "\n".join(answer.against_targets))
        common.print_text(problem, *paragraphs, warnings=design.warnings)
        if options:
            common.print_table("Simple or cheap", options_table(options, design), problem)
            print(*(f"  Note: {problem.in_units(note)}\n" for note in options.notes), sep="", end="")
        common.print_table("Load on each utility", answer.levels.drop(columns=["t_supply", "price"]), problem)
        if answer.level_basis:
            print(f"  {answer.level_basis}")
        common.print_assumptions(assumptions, problem)
        print(f"\nWrote {', '.join(files)}")


def _designed(problem: Problem, arguments: argparse.Namespace) -> tuple[Design, TradeOff | None]:
    """The design to report, and the options that it was picked from if they were asked for."""
    more = {"stages": arguments.stages, "checkpoint": arguments.checkpoint}
    if not (arguments.trade_off or arguments.pick_no_splits or arguments.pick_units is not None):
        return synthesise(problem, arguments.method, **more, **common.run_options(arguments)), None
    if arguments.method not in ("auto", "search") or any(value is not None for value in more.values()):
        raise InputError("--trade-off is the search's own: leave out --method, --stages and --checkpoint")
    if arguments.pick_units is not None:
        checks.count(arguments.pick_units, "--pick-units", at_least=1)
    common.check_writable(arguments.out / "options", [])
    options = trade_off(problem, **common.run_options(arguments))
    try:
        return options.pick(arguments.pick_units, splits=not arguments.pick_no_splits), options
    except HentkError as error:
        _save_options(options, arguments.out / "options")
        raise InfeasibleError(f"{error}. Those that were found are saved in {arguments.out / 'options'}") from None


def _bounded(design: Design, seconds: float) -> Design:
    """The design with a note of its lower bound, or of why it has none: it is never lost to the bound."""
    from hentk.targeting import with_bound

    try:
        return with_bound(design, time_limit=seconds)
    except (HentkError, KeyboardInterrupt) as error:
        return design.labelled(design.method, f"No lower bound is given: {str(error) or 'interrupted'}.")


class _Documents(NamedTuple):
    """The report and the workbook of one option, with the others beside it."""

    options: TradeOff
    design: Design

    def report(self, path: Path) -> None:
        self.options.report(path, self.design)

    def to_excel(self, path: Path) -> None:
        self.options.to_excel(path, self.design)


def _save_options(options: TradeOff, folder: Path) -> list[str]:
    """Save each option as a design file, in place of an earlier run's, and name the folder."""
    designs = {folder / f"{label.replace(' ', '_')}.json": design for label, design in options.options.items()}
    for path, design in designs.items():
        design.save(path)
    for path in folder.glob("*.json"):
        if path not in designs and re.fullmatch(r"\d+_units?|no_splits", path.stem):
            path.unlink()
    return [str(folder)]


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
    count = len(design.network.units)
    lines = [
        f"Network by {design.method}: {count} unit{'s' * (count != 1)}, {show(design.area, 'm²')} "
        f"({design.area_method}), closest approach {show(design.closest_approach, 'K', '.2f')}",
        *(common.figure_line(name, value, unit, design.problem) for name, value, unit in figures if value is not None),
        *([f"  It saves {answer.saving_text} on utilities, against no heat recovery."] if answer.before else []),
    ]
    return "\n".join([*lines, *(f"  Note: {note}" for note in design.notes)])
