"""hentk crude optimise: the best way to run a crude unit, together with its heat recovery."""

import argparse
import contextlib
import dataclasses
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hentk.cli import common
from hentk.errors import InfeasibleError, InputError
from hentk.problem import checks

if TYPE_CHECKING:
    from hentk.crude.system import SystemDesign

RESULTS = (*common.RESULTS, "summary.json", "design.json", "flowsheet.json")
REPORTING = 5.0  # s of a time limit kept back for the report
MODELS = ("stages", "shortcut")


def add_parser(subcommands: Any) -> None:
    """Add the subcommand."""
    parser = subcommands.add_parser(
        "optimise", aliases=["optimize"], help="optimise a crude unit with its network", description=__doc__
    )
    parser.add_argument("case", metavar="CASE", help="a system file, or a bundled system such as atmospheric_base")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help=f"the folder for {', '.join(RESULTS)}")
    parser.add_argument("--model", choices=MODELS, default="stages", help="the column model (default stages)")
    parser.add_argument("--time-limit", type=float, metavar="S", help="seconds that the run may take (default 60)")
    parser.add_argument("--effort", type=int, metavar="N", help="steps to take; repeats exactly, with a seed")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the random seed (default 0)")
    parser.add_argument("--checkpoint", type=Path, metavar="FILE", help="keep the best design here, and go on from it")
    common.add_json_flag(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Optimise a system, write its files and print what changed."""
    began = time.monotonic()
    from hentk.crude import save
    from hentk.crude.system import load_system, optimise
    from hentk.io.files import write_json

    options = common.run_options(arguments)
    limit = checks.optional(options["time_limit"], "the time limit", above=0)
    # A screening case gets a real network here, since the files are a network's.
    system = load_system(arguments.case).replace(recovery="network")
    common.check_writable(arguments.out, RESULTS)
    if arguments.checkpoint:
        common.check_writable(arguments.checkpoint.parent, [arguments.checkpoint.name])
    if limit:
        options["time_limit"] = max(limit - (time.monotonic() - began) - REPORTING, limit / 10)
    with contextlib.redirect_stdout(sys.stderr):  # standard output is for the result alone
        design = optimise(system, model=arguments.model, checkpoint=arguments.checkpoint, **options)
    if design.model == "shortcut":
        design = dataclasses.replace(design, notes=(*design.notes, *second_opinion(design)))
    document = summary_document(design)
    design.problem.save(arguments.out / "case.json")
    design.recovery.save(arguments.out / "network.json")  # type: ignore[union-attr]
    design.save(arguments.out / "design.json")
    save(design.simulation.flowsheet, arguments.out / "flowsheet.json")
    write_json(arguments.out / "summary.json", document)
    design.report(arguments.out / "report.html")
    if arguments.json:
        common.print_json(document)
        return
    aim = "annual cost falls" if design.profit is None else "profit rises"
    print(f"{system.name}, by {design.method}", end="")
    print(f": {aim} by {design.improvement:.1%}" if design.base else "")
    for table in (design.summary, design.operation, design.products):
        print(f"\n{table.to_string(float_format='{:,.2f}'.format, na_rep='')}")
    print("\nLimits that bind:", "; ".join(design.limits.index[design.limits["binds"]]) or "none")
    print(*design.notes, f"Wrote {', '.join(RESULTS)} in {arguments.out}", sep="\n")


def second_opinion(design: "SystemDesign") -> list[str]:
    """What the stage-by-stage model makes of a short-cut design's products."""
    try:
        changes = design.stage_by_stage().filter(like="Δ").stack()
    except (InputError, InfeasibleError) as error:
        return [f"Caution: this design does not run stage by stage: {error}."]
    product, point = changes.abs().idxmax()
    worst, limit = changes[product, point], design.system.limits.boiling_point
    text = f"stage by stage, the largest change of a boiling point is {worst:+.1f} K, in {product}'s {point[2:]}."
    if limit and abs(worst) > limit:
        return [f"Caution: {text} Part of the gain is the short-cut model's error: use --model stages."]
    return [f"Checked: {text}"]


def summary_document(design: "SystemDesign") -> dict[str, Any]:
    """A design's figures and products, and the base case's, as JSON values."""

    def figures(case: "SystemDesign") -> dict[str, Any]:
        table = case.simulation.product_table[["flow", "T5", "T50", "T95"]]
        return {
            "tac": case.tac,
            "profit": case.profit,
            "hot_utility": case.recovery.hot_utility,
            "cold_utility": case.recovery.cold_utility,
            "steam": case.simulation.steam,
            "costs": {
                "utilities": case.recovery.operating_cost,
                "steam": case.steam_cost,
                "exchangers": case.exchanger_cost,
                "columns": case.column_cost,
            },
            "products": table.rename(columns=str.lower).to_dict("index"),
        }

    own = figures(design)
    base = figures(design.base) if design.base else dict.fromkeys(own)
    return {
        "format_version": 1,
        "name": design.system.name,
        "method": design.method,
        "model": design.model,
        **own,
        **{f"base_{name}": value for name, value in base.items()},
        "network_alone_tac": design.network_alone and design.network_alone.tac,
        "notes": list(design.notes),
        "details": dict(design.details),
    }
