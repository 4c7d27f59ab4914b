"""The benchmarks' results as a page and a plot."""

import math
import statistics
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import hentk
from hentk.io.files import write_text
from hentk.plots.style import ACCENT, COLD, GOOD, HOT, MUTED, new_figure
from reproductions.benchmark import cells
from reproductions.benchmark.runs import GOALS, RECORDS

FOLDER = Path(__file__).parents[1]
RESULTS = FOLDER.parent / "data" / "benchmark.json"  # shipped, because notebook 08 shows it
Results = dict[str, Any]

PAGE = """# Benchmarks

Written by `make benchmark` on {machine}. Every cost is in $/y, from rating the network afresh. The cheapest network
of each case is in [best/](best/). Where a time limit is shown as "used of allowed", the runs were shortened with
`ARGS="--cap S"`. `auto` ends before its limit once its restarts keep finding the same network.

## The source works' cases

One run of `auto`, seed 0, in a new process with the compiled code cached; the clock includes loading it. `auto` is
free of the sources' limits on stages and splits; the notebooks also solve under those.

{goals}

Data that are assumed: in `vgo_isafiade`, the approach, the area exponent and U's unit; in both `cdu_three_crudes`
cases, the utilities' film coefficients and the hot utility's temperatures. Each case file's `note` says more. The
published preheat costs include a cooler oversized by about 10,300 $/y. The published cost of `kim_bagajewicz_2` is
Valeekiatkul's, for a variant of Kim and Bagajewicz's problem.

## The literature's records

Five seeds of `auto` under `lmtd`. The published records were read second-hand and some of their assumptions are
unknown (ΔTmin, for one, is taken here as 1 K), so a lower cost here is not proof of a better method.

{records}

## Side by side

The same problems, approach and rating, with imports and compilation left out for all. `auto` is the median of its
five seeds and uses every core; the others are deterministic, run once, and solve on one core. "Within 1 %" is of
the best cost that any of them found. OpenPinch's "own time" is that of the one workflow that gave its best network,
as if no other had been tried. "No network" means none within the limit shown; a longer one may give one.

{rivals}

![Cost against time](benchmark.png)

## Growth

Random plants with the 39-stream case's costs; the VGO network with its periods repeated.

{growth}
"""


def _published(case: str) -> float:
    return min(entry["tac"] for entry in hentk.read(case).published)


def _reached(run: dict[str, Any], cost: float) -> float:
    return next((seconds for seconds, found in run.get("history", ()) if found <= cost), math.inf)


def _goals(results: Results, misses: list[str]) -> str:
    rows = []
    for case, run in results.get("goals", {}).items():
        method, limit, most, soon = GOALS[case]
        beaten = _reached(run, _published(case))
        met = run["cost"] <= most and (soon is None or beaten <= soon) and run["megabytes"] < 1000
        met = met and run["seconds"] <= run["limit"]
        costs = (f"{cost:,.0f}" for cost in (_published(case), most, run["cost"]))
        times = cells.limit(run["limit"], limit), cells.seconds(run["seconds"]), cells.seconds(beaten)
        rows.append((case, method, *costs, *times, run["megabytes"], cells.verdict(met, case, misses)))
    return cells.table("case|area|published|goal|hentk|limit|took|beat the published after|MB|", rows)


def _records(results: Results, misses: list[str]) -> str:
    rows = []
    for case, entry in results.get("records", {}).items():
        (limit, most), costs = RECORDS[case], [run["cost"] for run in entry["runs"]]
        median = statistics.median(costs)
        figures = (f"{cost:,.0f}" for cost in (_published(case), most, median, min(costs), max(costs)))
        change, used = f"{median / _published(case) - 1:+.2%}", cells.limit(entry["runs"][0]["limit"], limit)
        rows.append((case, *figures, change, used, cells.verdict(median <= most, f"the record of {case}", misses)))
    return cells.table("case|best published|goal|median|best seed|worst seed|median to published|limit|", rows)


def _others(results: Results, case: str) -> dict[str, Any]:
    """Each rival's run. SCIP has a section of its own, so that it can be run without the rest."""
    scip = results.get("scip", {}).get(case)
    return results.get("rivals", {}).get(case, {}) | ({"SCIP": scip} if scip else {})


def _rivals(results: Results, misses: list[str]) -> str:
    rows, races = [], []
    for case in results.get("rivals", {}):
        others = _others(results, case)
        ours = results.get("records", {}).get(case, {}).get("runs", [])
        best = min((run["cost"] for run in (*ours, *others.values()) if "cost" in run), default=0.0)
        for name, runs in {"auto": ours, **{name: [run] for name, run in others.items()}}.items():
            if runs and "cost" in runs[0]:
                cost = statistics.median(run["cost"] for run in runs)
                near = cells.seconds(statistics.median(_reached(run, 1.01 * best) for run in runs))
                rows.append((case, name, f"{cost:,.0f}", f"{cost / best - 1:+.2%}", near, f"{runs[0]['limit']:g} s"))
            elif runs:
                rows.append((case, name, "no network", "", "", f"{runs[0]['limit']:g} s"))
        if ours and "cost" in (rival := others["OpenPinch"]):
            taken = statistics.median(_reached(run, rival["cost"] * (1 + 1e-5)) for run in ours)
            verdict = cells.verdict(10 * taken <= rival["seconds"], f"a tenth of OpenPinch's time on {case}", misses)
            races.append((case, cells.seconds(rival["seconds"]), f"{taken:.3f} s", verdict, rival["note"]))
        else:
            races.append((case, "", "", "", others["OpenPinch"]["note"]))
    race = cells.table("case|OpenPinch's own time|`auto` reaches its cost after|in a tenth|OpenPinch's run", races)
    return cells.table("case|method|cost|above the best|within 1 % after|limit", rows) + "\n\n" + race


def _plot(results: Results) -> None:
    cases = list(results.get("records", {}))
    figure = new_figure(10.5, 6.0)
    panels = figure.subplots(2, 3).ravel()
    for axes, case in zip(panels, cases, strict=False):
        others = _others(results, case)
        lines = [("auto", COLD, run) for run in results["records"][case]["runs"]]
        colours = {"minlp": ACCENT, "OpenPinch": HOT, "SCIP": GOOD}
        lines += [(name, colour, others.get(name, {})) for name, colour in colours.items()]
        for name, colour, run in (line for line in lines if line[2].get("history")):
            seconds, costs = zip(*run["history"], [run["limit"], run["cost"]], strict=True)
            above = [100 * (cost / _published(case) - 1) for cost in costs]
            axes.step(seconds, above, where="post", color=colour, label=name, linewidth=1.2)
            axes.plot(seconds[-1], above[-1], "o", color=colour, markersize=4)
        axes.axhline(0, color=MUTED, linestyle="--", linewidth=1, label="best published")
        axes.set_yscale("symlog", linthresh=1)
        axes.autoscale(axis="y")  # again, so that the margins are those of the new scale
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set(title=case, xscale="log", xlabel="seconds", ylabel="% above the best published")
    keys = {name: line for axes in panels for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    for axes in panels[len(cases) :]:
        axes.set_axis_off()
    panels[-1].legend(keys.values(), keys.keys(), loc="center", frameon=False)
    figure.savefig(FOLDER / "benchmark.png")


def write(results: Results, topics: Mapping[str, ModuleType]) -> list[str]:
    """Write the page and the plot, and return the goals that are missed."""
    misses: list[str] = []
    growth = [
        (k, row["figure"], row["goal"], cells.verdict(row["met"], k, misses))
        for k, row in results.get("growth", {}).items()
    ]
    page = PAGE.format(
        machine=results["machine"],
        goals=_goals(results, misses),
        records=_records(results, misses),
        rivals=_rivals(results, misses),
        growth=cells.table("what|measured|goal|", growth),
    )
    page += "".join(
        f"\n{topic.section(results[name], misses).strip()}\n" for name, topic in topics.items() if name in results
    )
    write_text(FOLDER / "benchmark.md", page)
    _plot(results)
    return misses
