"""The stage model's speed, the public assays that it runs, and case 6.1's saving within a time limit."""

import json
import statistics
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hentk.crude import Assay, load, simulate, with_crude
from hentk.crude.system import load_system, optimise
from hentk.errors import HentkError
from hentk.resources import bundled
from reproductions.benchmark.cells import limit, table, verdict

TOWERS = ("atmospheric_base", "atmospheric_vacuum", "cut_points")
SECONDS_A_TOWER, ASSAYS_TO_RUN, SAVING = 0.2, 27, 0.16
TIME_LIMIT, SEEDS = 60.0, (0, 1, 2)  # s: the goal allows ten times as long
REPEATS = 9


def measure(cap: float, cases: Sequence[str] | None) -> Iterator[tuple[str, dict[str, Any]]]:
    """A row for each flowsheet in TOWERS, one called "assays" and one called "case_6_1"."""
    for name in TOWERS:
        if not cases or name in cases:
            yield name, _speed(name)
    if not cases or "assays" in cases:
        yield "assays", _assays()
    if not cases or "case_6_1" in cases:
        yield "case_6_1", _saving(min(cap, TIME_LIMIT))


def _speed(name: str) -> dict[str, Any]:
    base = simulate(load(name), model="stages")
    first = base.flowsheet.columns[0]
    hotter = base.flowsheet.with_column(first.name, feed_temperature=(first.feed_temperature or 0) + 2)

    def seconds(**start: Any) -> float:
        began = time.perf_counter()
        simulate(hotter, **start)
        return (time.perf_counter() - began) / len(base.profiles)

    return {
        "stages": sum(sum(result.stages) for result in base.columns.values()),
        "towers": len(base.profiles),
        "cold": statistics.median(seconds() for _ in range(REPEATS)),
        "near": statistics.median(seconds(near=base) for _ in range(REPEATS)),
    }


def _assays() -> dict[str, Any]:
    records = json.loads((bundled("data") / "crude" / "public_assays.json").read_text(encoding="utf-8"))["assays"]
    base, refused, adjusted, began = load("atmospheric_base"), {}, [], time.perf_counter()
    for record in records:
        try:
            run = simulate(with_crude(base, Assay(**record)), model="stages")
            run.problem()
        except HentkError as error:
            refused[record["name"]] = str(error)
        else:
            adjusted += [record["name"]] * any(", or " in note and " would " in note for note in run.notes)
    each = (time.perf_counter() - began) / len(records)
    return {"count": len(records), "refused": refused, "adjusted": adjusted, "seconds": each}


def _saving(seconds: float) -> dict[str, Any]:
    system, savings, shifts = load_system("atmospheric_base"), [], []
    today = simulate(system.flowsheet, model="stages").product_table
    for seed in SEEDS:
        best = optimise(system, time_limit=seconds, seed=seed, progress=False)
        savings.append(best.improvement)
        moved = simulate(best.simulation.flowsheet, model="stages").product_table - today
        shifts.append(float(moved[["T5", "T50", "T95"]].abs().to_numpy().max()))
    return {"limit": seconds, "savings": savings, "shift": max(shifts)}


def section(rows: Mapping[str, Mapping[str, Any]], misses: list[str]) -> str:
    """The section's Markdown."""
    parts = ["## Crude units"]
    if towers := {name: rows[name] for name in TOWERS if name in rows}:
        parts.append(
            f"Seconds for each tower by the stage model, as the median of {REPEATS} runs with the feed 2 K hotter. "
            f"A near start is from the unchanged unit, and its goal is {SECONDS_A_TOWER:g} s."
        )
        lines = [
            (name, row["towers"], row["stages"], f"{row['cold']:.3f} s", f"{row['near']:.3f} s")
            + (verdict(row["near"] <= SECONDS_A_TOWER, f"the time of a tower of {name}", misses),)
            for name, row in towers.items()
        ]
        parts.append(table("flowsheet|towers|stages|cold start|near start|goal", lines))
    if row := rows.get("assays"):
        ran = row["count"] - len(row["refused"])
        parts.append(
            f"`atmospheric_base` runs {ran} of the {row['count']} public assays in `data/crude/public_assays.json`, "
            f"at {row['seconds']:.2f} s each; the goal of {ASSAYS_TO_RUN} is "
            f"{verdict(ran >= ASSAYS_TO_RUN, 'the public assays', misses)}. Steam, pump-arounds or the feed "
            f"temperature had to be changed for {', '.join(row['adjusted']) or 'none'}."
            + "".join(f" {name} is refused: {cause}." for name, cause in row["refused"].items())
        )
    if row := rows.get("case_6_1"):
        met = min(row["savings"]) >= SAVING and row["shift"] <= 8.001
        parts.append(
            f"In {limit(row['limit'], TIME_LIMIT)}, Chen's case 6.1 saves "
            f"{', '.join(f'{saving:.1%}' for saving in row['savings'])} with seeds {', '.join(map(str, SEEDS))}, by "
            f"the stage model on the plant's own stages. No boiling point moves by more than {row['shift']:.2f} K. "
            f"The goal of {SAVING:.0%} within 8 K is {verdict(met, 'the saving of case 6.1', misses)}."
        )
    return "\n\n".join(parts)
