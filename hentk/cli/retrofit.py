"""hentk retrofit: the changes to an existing network that pay best, as a work list and a report."""

import argparse
import contextlib
import math
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from hentk.cli import common
from hentk.errors import InputError
from hentk.io import read_network
from hentk.problem import Problem, checks

if TYPE_CHECKING:
    from hentk.retrofit import Retrofit, RoadMap
    from hentk.retrofit.existing import Existing

READING = ("Column ", "Row ", "Cells not read")  # how the notes start that only say how a table was laid out


def add_parser(commands: Any) -> None:
    """Add the command."""
    parser = commands.add_parser("retrofit", help="improve an existing network", description=__doc__)
    common.add_reading_flags(parser)
    about = "a network file, a bundled network, or a survey of the units, which may be a sheet of FILE"
    parser.add_argument("network", metavar="NETWORK", help=about)
    common.add_run_flags(parser)
    parser.add_argument("--method", choices=("search", "minlp"), default="search", help="default: search")
    common.add_approach_flag(parser)
    about = "m²K/kW on every exchanger, or 'apparent' for what the duties and areas show"
    parser.add_argument("--fouling", type=_fouling, metavar="R", help=about)
    parser.add_argument("--throughput", type=float, metavar="X", help="multiply every stream's flow by this")
    parser.add_argument("--max-added-area", type=float, metavar="A", help="m² for each existing unit; 0 forbids any")
    about = "the share of its area by which a unit may grow, such as 0.25; more is a new shell"
    parser.add_argument("--max-growth", type=float, metavar="SHARE", help=about)
    parser.add_argument("--road-map", type=int, metavar="N", help="also list the best first N changes, one at a time")
    parser.add_argument("--checkpoint", type=Path, metavar="FILE", help="keep the best network here, and go on from it")
    parser.add_argument(
        "--xlsx", action="store_true", help=f"write the work list and its money to DIR/{common.WORKBOOK}"
    )
    common.add_json_flag(parser)
    parser.set_defaults(run=run)


def _fouling(text: str) -> float | str:
    try:
        return text if text == "apparent" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number in m²K/kW nor 'apparent'") from None


def run(arguments: argparse.Namespace) -> None:
    """Find a retrofit, write its files and print its work list."""
    from hentk.retrofit import optimise, road_map
    from hentk.retrofit.figures import export_retrofit
    from hentk.retrofit.result import money

    with common.errors_in_units(problem := _problem(arguments)):
        problem, existing, notes = _plant(arguments, problem)
    names = [*common.RESULTS, *([common.WORKBOOK] if arguments.xlsx else [])]
    common.check_writable(arguments.out, names)
    if arguments.checkpoint:
        common.check_writable(arguments.checkpoint.parent, [arguments.checkpoint.name])
    altered = ["network.json", *names[3:], *(["case.json"] if arguments.throughput not in (None, 1) else [])]
    for given in (Path(arguments.file), Path(arguments.network)):
        if any(given.resolve() == (arguments.out / name).resolve() for name in altered):
            raise InputError(f"the result would replace {given}, which is an input: choose another --out")
    steps = None if arguments.road_map is None else checks.count(arguments.road_map, "--road-map", at_least=1)
    options, plan = common.run_options(arguments), None
    with contextlib.redirect_stdout(sys.stderr), common.errors_in_units(problem):  # stdout is for the result alone
        retrofit = optimise(problem, existing, arguments.method, checkpoint=arguments.checkpoint, **options)
        if steps:
            plan = road_map(problem, existing, steps=steps, area_method=arguments.area_method, seed=arguments.seed)
    retrofit = retrofit.labelled(retrofit.method, *(n for n in notes if not any(n in each for each in retrofit.notes)))
    documents = SimpleNamespace(report=retrofit.report, to_excel=partial(export_retrofit, retrofit, plan=plan))
    files = common.write_results(retrofit, arguments.out, xlsx=arguments.xlsx, documents=documents)
    problem = retrofit.problem
    if arguments.json:
        more: dict[str, Any] = {"warnings": list(retrofit.warnings), "notes": list(retrofit.notes)}
        more |= {"assumptions": list(problem.assumptions), "files": files}
        if plan is not None:
            rows = plan.table.reset_index().to_dict("records")
            more["road_map"] = [
                {key: None if value == math.inf else value for key, value in row.items()} for row in rows
            ]
        common.print_json(common.design_summary(retrofit) | money(retrofit) | more)
    else:
        steps_text = "" if plan is None else _steps(plan, retrofit.notes)
        common.print_text(problem, summary(retrofit), steps_text, warnings=retrofit.warnings)
        common.print_assumptions(problem.assumptions, problem)
        print(f"\nWrote {', '.join(files)}")


def _problem(arguments: argparse.Namespace) -> Problem:
    """The problem, with the retrofit terms that the flags give."""
    from hentk.retrofit.baseline import with_terms

    problem = common.read_problem(arguments)
    flags = {name: getattr(arguments, name) for name in ("max_added_area", "max_growth")}
    stated = {
        key: checks.number(value, f"--{key.replace('_', '-')}", at_least=0)
        for key, value in flags.items()
        if value is not None
    }
    if not stated:
        return problem
    problem, terms = with_terms(problem)
    kept = [text for text in problem.assumptions if not ("max_growth" in stated and text.startswith("Growth assumed"))]
    return problem.replace(retrofit=terms.replace(**stated), assumptions=kept)


def _plant(arguments: argparse.Namespace, problem: Problem) -> tuple[Problem, "Existing", list[str]]:
    """The problem and the existing network at the fouling and throughput asked for, and how a survey was read."""
    from hentk.retrofit import read_survey, reconcile, simulate

    path, method, notes = Path(arguments.network), arguments.area_method, list[str]()
    existing: Existing
    if path.is_file() and path.suffix.lower() not in (".json", ""):
        existing = survey = read_survey(
            path, problem, area_method=method, decimal=arguments.decimal, encoding=arguments.encoding
        )
        read = [note for note in survey.notes if note.startswith(READING)]
        notes = [note for note in survey.notes if note not in read]
        problem = problem.replace(assumptions=(*problem.assumptions, *(f"Survey: {note}" for note in read)))
    else:
        existing = read_network(arguments.network)
    if arguments.fouling is None and arguments.throughput is None:
        return problem, existing, notes
    throughput = checks.number(1 if arguments.throughput is None else arguments.throughput, "--throughput", above=0)
    today = reconcile(problem, existing, area_method=method)
    run = simulate(
        today.problem, today, given="areas", fouling=arguments.fouling, throughput=throughput, area_method=method
    )
    heating = f"{run.hot_utility:,.0f} kW of heating, against {today.hot_utility:,.0f} kW as it was described"
    assumed = [note for note in run.notes if note.startswith("No ")]
    return run.problem, run, [f"At this fouling and throughput the existing network takes {heating}.", *assumed, *notes]


def summary(retrofit: "Retrofit") -> str:
    """A retrofit for a person to read."""
    lines = [f"Retrofit by {retrofit.method}: {len(retrofit.changes)} change(s), area method {retrofit.area_method}"]
    show, width = retrofit.problem.units.show, max((len(change.unit) for change in retrofit.changes), default=0)
    for unit, change, area, cost, detail in retrofit.changes:
        size = show(area, "m²", "9,.1f") if area else " " * 12
        lines.append(f"  {unit:{width}}  {change:14} {size} {cost:12,.0f} $  {detail}")
    figures = [
        ("hot utility", retrofit.hot_utility, ",.2f", "kW"),
        ("cold utility", retrofit.cold_utility, ",.2f", "kW"),
        ("investment", retrofit.investment, ",.0f", "$"),
        ("saving", retrofit.saving, ",.0f", "$/y"),
        ("payback", retrofit.payback, ".2f", "y"),
        ("net present value", retrofit.npv, ",.0f", "$"),
        ("TAC before", retrofit.base_cost, ",.0f", "$/y"),
        ("TAC after", retrofit.tac, ",.0f", "$/y, with the investment"),
    ]
    lines += [
        "",
        *(
            f"  {name:18} {show(value, unit, f'14{form}')}"
            for name, value, form, unit in figures
            if math.isfinite(value)
        ),
    ]
    return "\n".join([*lines, *(f"  Note: {note}" for note in retrofit.notes)])


def _steps(plan: "RoadMap", told: tuple[str, ...]) -> str:
    """A road map for a person to read, without the notes that were `told` already."""
    lines = ["Road map, with the totals up to each step:"]
    for step, row in plan.table.iterrows():
        payback = f"payback {row['payback']:.2f} y" if math.isfinite(row["payback"]) else "no payback"
        money = (
            f"invest {row['investment']:,.0f} $, save {row['saving']:,.0f} $/y and {row['co2_saved']:,.0f} t/y of CO2"
        )
        lines.append(f"  {step}. {row['change']}, {row['what']}: {money}, {payback}")
    return "\n".join([*lines, *(f"  Note: {note}" for note in plan.notes if note not in told)])
