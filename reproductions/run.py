"""Reproduce the published figures: python -m reproductions.run [NOTEBOOK-PREFIX...]

Runs each notebook in manifest.toml through papermill, compares its `figures` with the published ones, and writes
results.md. With prefixes, only those notebooks' rows are renewed. The exit code is 1 if any figure of this run is
missed, and 2 if the manifest or a prefix is wrong.
"""

import argparse
import json
import math
import re
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nbformat
import papermill

from hentk.errors import InputError
from reproductions.manifest import Run, read_manifest
from reproductions.page import Row, row, write_results

HERE = Path(__file__).resolve().parent
CELL_LIMIT = 1800  # s, so that a notebook that hangs is a failure and not the end of the run


def execute(path: Path, parameters: dict[str, Any]) -> dict[str, Any]:
    """A notebook's `figures`, from a copy that is run in a scratch folder."""
    notebook = nbformat.read(path, as_version=4)
    declared = "\n".join(cell.source for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    for name in parameters:  # papermill only warns, and the run would pass on its defaults
        if not re.search(rf"^{re.escape(name)}\s*[:=]", declared, re.MULTILINE):
            raise InputError(f"the notebook has no parameter {name!r}")
    with tempfile.TemporaryDirectory() as scratch:
        copy, found = Path(scratch, path.name), Path(scratch, "figures.json")
        last = (
            "import json as _json, pathlib as _pathlib\n"
            f"_pathlib.Path({str(found)!r}).write_text(_json.dumps(figures, default=float))"
        )
        notebook.cells.append(nbformat.v4.new_code_cell(last))
        notebook.nbformat_minor = max(notebook.nbformat_minor, 5)  # the new cell has an id
        nbformat.write(nbformat.validator.normalize(notebook)[1], copy)
        papermill.execute_notebook(
            copy, None, parameters, kernel_name="python3", cwd=scratch, progress_bar=False, execution_timeout=CELL_LIMIT
        )
        return json.loads(found.read_text())


def rows_of(run: Run, notebooks: Path) -> list[Row]:
    """Run one notebook and judge its figures. Its failure is a verdict, not an error."""
    began = time.monotonic()
    found, failure = [{}], ""
    try:
        found = [dict(execute(notebooks / run.notebook, run.parameters | change)) for change in ({}, *run.repeat)]
    except papermill.PapermillExecutionError as error:
        failure = f"{error.ename}: {error.evalue}"
    except Exception as error:  # a dead kernel, a missing or damaged notebook, a cell out of time
        failure = f"{type(error).__name__}: {getattr(error, 'strerror', None) or error}"
    seconds = f"{time.monotonic() - began:.0f}"
    rows = []
    for figure in run.figure:
        given = [figures.get(figure.key) for figures in found]
        if figure.evidence != "optimum" and all(ours == given[0] for ours in given):
            given = given[:1]  # no seed or effort enters it
        if faulty := [ours for ours in given if not _numbers(ours)]:
            why = failure or f"figures[{figure.key!r}] is {'missing' if faulty[0] is None else repr(faulty[0])}"
            rows.append(row(run, figure, (), seconds, "FAILED: " + re.sub(r"(/[\w.-]+){2,}/", "", why)[:200]))
        else:
            values = [value for ours in given for value in _numbers(ours)]
            rows.append(row(run, figure, values, seconds, figure.verdict(values)))
    return rows


def _numbers(ours: Any) -> list[float]:
    """A figure's value or values, or none if any is not a finite number."""
    values = ours if isinstance(ours, list) else [ours]
    return values if all(isinstance(value, int | float) and math.isfinite(value) for value in values) else []


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the chosen notebooks, writing the table after each so that an interrupted run keeps its work."""
    parser = argparse.ArgumentParser(prog="python -m reproductions.run", description=__doc__.partition("\n")[2])
    parser.add_argument("prefixes", nargs="*", metavar="NOTEBOOK-PREFIX", help="such as 1, or 20_; default: all")
    parser.add_argument("--manifest", type=Path, default=HERE / "manifest.toml")
    parser.add_argument("--notebooks", type=Path, default=HERE.parent / "notebooks")
    parser.add_argument("--results", type=Path, help="default: results.md beside the manifest")
    parsed = parser.parse_args(arguments)
    try:
        works, runs = read_manifest(parsed.manifest)
        for prefix in parsed.prefixes:
            if not any(run.notebook.startswith(prefix) for run in runs):
                raise InputError(f"no notebook in {parsed.manifest.name} starts with {prefix!r}")
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    results = parsed.results or parsed.manifest.with_name("results.md")
    fresh: list[Row] = []
    for run in runs:
        if run.notebook.startswith(tuple(parsed.prefixes or [""])):
            print(run.notebook, run.parameters or "", flush=True)
            rows = rows_of(run, parsed.notebooks)
            for each in rows:
                line = f"  {each.figure}: {each.ours or '-'} against {each.published}: {each.verdict}"
                print(line.replace(r"\$", "$"), flush=True)
            fresh += rows
            write_results(results, works, runs, fresh)
    missed = sum(each.verdict.startswith(("MISS", "FAILED")) for each in fresh)
    print(f"{len(fresh)} figures, {missed} missed; see {results.name}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
