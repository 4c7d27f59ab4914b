"""results.md: a summary of each source work, and then a row for every figure."""

import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from hentk.io.files import write_text
from reproductions.manifest import EVIDENCE, Figure, Run, Work

HEAD = """# Reproductions

Written by `make reproduce` from [manifest.toml](manifest.toml). [sources.md](sources.md) lists every results table of
the five sources, with the notebook that reproduces it or the reason why none can.

The **evidence** says what a row can show. A *prediction* is worked out from the source's inputs alone. An *optimum*
is what an optimiser found, by the method named, or a limit that it was told to keep. A *fit* was adjusted to the
published figure itself, so its agreement proves little. *Arithmetic* only recombines published numbers.

The **verdict** is *match* within the allowed distance of the published figure, *met* on the right side of it, and
*differs* for a known disagreement, with its reason. Rows of the last two kinds are also **pinned** to hentk's own
value, so that a drift either way is a *MISS*; so is a row that is said to differ and does not. *FAILED* means that the
notebook did not give the figure. A result that depends on the seed or the effort is shown as a median and a range, and
every run in that range must meet the source. Seconds are for all the runs of the notebook.
"""


class Row(NamedTuple):
    """The cells of one figure. The first eight come from the manifest, and the rest from a run."""

    notebook: str
    parameters: str
    figure: str
    source: str
    evidence: str
    published: str
    allowed: str
    pinned: str
    ours: str = ""
    difference: str = ""
    seconds: str = ""
    verdict: str = "not run"


def row(run: Run, figure: Figure, values: Sequence[float] = (), seconds: str = "", verdict: str = "not run") -> Row:
    """A figure's row, with our values if there are any."""
    bound = {"equal": "±", "at_most": "at most +", "at_least": "at least -"}[figure.sense]
    pinned = ours = difference = ""
    if figure.pinned is not None:
        pinned = f"{_number(figure.pinned)} ± {_tolerance(figure.pinned_tolerance, figure.pinned_absolute)}"
    if values:
        median = statistics.median(values)
        spread = f" ({_number(min(values))} to {_number(max(values))} over {len(values)} runs)"
        ours, change = _number(median) + (spread if len(values) > 1 else ""), median - figure.published
        relative = figure.published and figure.absolute is None
        difference = f"{100 * change / abs(figure.published):+.2f} %" if relative else f"{change:+.3g}"
    stated = figure.tolerance is not None or figure.absolute is not None or not figure.differs
    texts = (
        run.notebook.removesuffix(".ipynb"),
        "; then ".join(", ".join(f"{k}={v}" for k, v in each.items()) for each in (run.parameters, *run.repeat)),
        figure.what,
        figure.source,
        figure.evidence + (f": {figure.method}" if figure.method else ""),
        _number(figure.published),
        bound + _tolerance(figure.tolerance, figure.absolute) if stated else "",
        *(pinned, ours, difference, seconds, verdict),
    )
    return Row(*(" ".join(text.split()).replace("|", "¦").replace("$", r"\$").replace("<", "&lt;") for text in texts))


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def _tolerance(relative: float | None, absolute: float | None) -> str:
    return f"{absolute:g}" if absolute is not None else f"{100 * (relative or 0):g} %"


def read_rows(path: Path) -> list[Row]:
    """The figures' rows of a page that was written earlier."""
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    cells = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line.startswith("|"))
    return [Row(*each) for each in cells if len(each) == len(Row._fields) and each[0] not in ("notebook", "---")]


def write_results(path: Path, works: Sequence[Work], runs: Sequence[Run], fresh: Sequence[Row]) -> None:
    """Write a row for every figure: from this run, else from the last if its terms are unchanged, else as not run."""
    renewed = {each[:2] for each in fresh}
    known = {each[:8]: each for each in (*(old for old in read_rows(path) if old[:2] not in renewed), *fresh)}
    summaries, tables = [], []
    for work in works:
        blank = [row(run, f) for run in runs if run.notebook.startswith(tuple(work.notebooks)) for f in run.figure]
        rows = [known.get(each[:8], each) for each in blank]
        summaries.append(f"### {work.title}\n\n{work.summary.strip()}\n\n{_counts(rows)}")
        tables.append(f"### {work.title}\n\n{_table(Row._fields, rows)}")
    write_text(path, "\n".join([HEAD, "## Summary\n", *summaries, "## Every figure\n", *tables]))


def _counts(rows: Sequence[Row]) -> str:
    counts = Counter((each.evidence.partition(":")[0], each.verdict.partition(":")[0]) for each in rows)
    verdicts = list(dict.fromkeys(["match", "met", "differs", *(verdict for _, verdict in counts)]))
    lines = ([kind, *(str(counts[kind, verdict]) for verdict in verdicts)] for kind in EVIDENCE)
    return _table(["evidence", *verdicts], lines)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *rows))
