"""Run the benchmarks, on a machine that is doing nothing else, and write reproductions/benchmark.md."""

import argparse
import importlib
import json
import math
import platform
import sys
from pathlib import Path

from hentk.io.files import write_json
from hentk.search.compiler import kernel
from hentk.search.run import cores
from reproductions.benchmark import growth, runs, tables

# A module in topics/ has `measure(cap, cases)`, which yields its rows, and `section(rows, misses)`, its text.
TOPICS = {
    path.stem: importlib.import_module(f"{__package__}.topics.{path.stem}")
    for path in sorted(Path(__file__).parent.glob("topics/[!_]*.py"))
}
SECTIONS = {"goals": runs.goals, "records": runs.records, "rivals": runs.rivals, "growth": growth.measure}
SECTIONS |= {name: topic.measure for name, topic in TOPICS.items()}


def main() -> int:
    """Measure the sections asked for, keep the others as they stand, and return 1 if any goal is missed."""
    parser = argparse.ArgumentParser(prog="python -m reproductions.benchmark", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--cap", type=float, default=math.inf, metavar="S", help="shorten every longer time limit to S")
    parser.add_argument("--cases", nargs="+", metavar="NAME", help="only these cases")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"no section is called {unknown.pop()!r}")
    results = json.loads(tables.RESULTS.read_text(encoding="utf-8")) if tables.RESULTS.exists() else {}
    results["machine"] = (
        f"{cores()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}"
    )
    kernel()
    for name in arguments.sections or SECTIONS:
        for key, row in SECTIONS[name](arguments.cap, arguments.cases):
            results.setdefault(name, {})[key] = row
            write_json(tables.RESULTS, results)
            print(f"{name}: {key} done", file=sys.stderr, flush=True)
    misses = tables.write(results, TOPICS)
    print(*(misses or ["Every goal is met."]), sep="\n")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
