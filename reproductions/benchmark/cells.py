"""Cells and tables that every section of the benchmark's page shares."""

import math
from collections.abc import Iterable, Sequence


def table(header: str, rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table, whose headings are separated by |."""
    names = header.split("|")
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (names, ["---"] * len(names), *rows))


def seconds(value: float) -> str:
    """A time [s], or never."""
    return f"{value:.2f} s" if value < 10 else f"{value:.0f} s" if math.isfinite(value) else "never"


def limit(used: float, allowed: float) -> str:
    """The time limit [s] that was used, beside the one allowed if it was shortened."""
    return f"{used:g} s" if used == allowed else f"{used:g} of {allowed:g} s"


def verdict(met: bool, what: str, misses: list[str]) -> str:
    """Whether a goal is met. A miss is added to `misses`."""
    if not met:
        misses.append(f"missed: {what}")
    return "met" if met else "**missed**"
