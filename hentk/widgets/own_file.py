"""From an uploaded file to a downloaded report, with no code typed."""

import base64
import dataclasses
import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import ipywidgets as ui

from hentk.errors import InputError
from hentk.io import cases, read
from hentk.io.template import write_template
from hentk.network import Design
from hentk.plots.display import (
    design_figures,
    figures_html,
    list_html,
    literal,
    problem_html,
    target_figures,
    warnings_html,
)
from hentk.problem import Problem
from hentk.problem.units import read_temperature
from hentk.targeting.cascade import targets
from hentk.widgets import versions
from hentk.widgets.base import LABELS, Job, Outcome, WhatIf, button, choice, slider
from hentk.widgets.economics import designed
from hentk.widgets.stream_table import typed_number

MEDIA_TYPES = {
    ".html": "text/html",
    ".json": "application/json",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def download_link(label: str, name: str, write: Callable[[Path], object]) -> str:
    """A link that saves, under `name`, the file that `write` makes. The file is in the link, so it works anywhere."""
    name = re.sub(r'[\\/:*?"<>|&$\s\x00-\x1f]+', "_", name)
    suffix = Path(name).suffix
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder) / f"download{suffix}")
        content = base64.b64encode(path.read_bytes()).decode()
    style = "display:inline-block;margin:.3em .6em .3em 0;padding:.1em .9em;border:1px solid;border-radius:4px"
    return f'<a download="{name}" style="{style}" href="data:{MEDIA_TYPES[suffix]};base64,{content}">{label}</a>'


def _pairs(text: str, what: str) -> dict[str, str]:
    pairs = {}
    for line in filter(str.strip, text.splitlines()):
        key, _, value = line.rpartition("=")
        if not key.strip() or not value.strip():
            raise InputError(f"{what}: write each line as NAME = VALUE, not {line!r}")
        pairs[key.strip()] = value.strip()
    return pairs


def _approach(text: str) -> float | None:
    if re.search(r"\d\s*°?\s*[CKFRckfr]\s*$", text):
        return read_temperature(text.replace(",", "."), difference=True)
    return typed_number(text, "ΔTmin")


def reading_options(values: Mapping[str, Any]) -> dict[str, Any]:
    """What has been typed about a file, as options of `hentk.read`."""
    options = {
        "columns": _pairs(values["columns"], "Columns"),
        "units": _pairs(values["units"], "Units"),
        "emat": _approach(values["emat"]),
        "hours": typed_number(values["hours"], "Hours a year"),
        **{name: values[name].strip() for name in ("sheet", "encoding", "repeats", "decimal")},
    }
    return {name: value for name, value in options.items() if value not in (None, "", {})}


def _reading_controls() -> dict[str, ui.Widget]:
    def text(kind: type, label: str, example: str) -> ui.Widget:
        return kind(
            description=label, placeholder=example, continuous_update=False, style=LABELS, layout={"width": "480px"}
        )

    return {
        "columns": text(ui.Textarea, "Columns", "One a line, such as: T1 = t_supply\nRemarks = ignore"),
        "units": text(ui.Textarea, "Units", "One a line, such as: temperature = K\nduty = MW"),
        "sheet": text(ui.Text, "Sheet of streams", "found by its headings"),
        "repeats": choice(
            "Rows of one name are", [("as they seem", ""), ("segments", "segments"), ("separate", "separate")]
        ),
        "decimal": choice("Decimal mark", [("as it seems", ""), ("point", "."), ("comma", ",")]),
        "encoding": text(ui.Text, "Text encoding", "such as cp1250"),
        "hours": text(ui.Text, "Hours a year", "for prices per kWh or GJ"),
        "emat": text(ui.Text, "ΔTmin", "in K, or such as 20F; the file's, or 10 K"),
        "display_units": text(ui.Text, "Show results in", "the file's units, or such as °F, MMBtu/h, €"),
    }


def download_links(design: Design, report: Callable[[Path], object], workbook: Callable[[Path], object]) -> str:
    """Links to a design's report and workbook, as these functions write them, and to its file."""
    name = design.problem.name[:60]
    links = (
        download_link("Download the report", f"{name} report.html", report),
        download_link("Workbook", f"{name} design.xlsx", workbook),
        download_link("Design file", f"{name} design.json", design.save),
    )
    return "".join(links)


def _finished(design: Design) -> Outcome:
    links = download_links(design, design.report, design.to_excel)
    return Outcome(
        summary=warnings_html(design.warnings, design.problem) + figures_html(design_figures(design)) + links,
        figure=design.plot(),
        details=list_html("Notes", map(design.problem.in_units, design.notes))
        + problem_html(design.problem, warn=False),
        problem=design.problem,
        design=design,
        result=targets(design.problem),
    )


def upload(problem: Problem | None = None, **options: Any) -> WhatIf:
    """Upload a stream table, see how it was read and its targets, design a network and download the report.

    It opens empty, or on `problem`. Controls: `file`, `example` (a bundled case), `time_limit` [s], the button
    `design`, and the options of `hentk.read` as text. `options` go to `hentk.synthesise`.
    """
    reading = _reading_controls()
    controls = {
        "file": versions.FileUpload(description="Upload a CSV, workbook or case", layout={"width": "max-content"}),
        "example": choice("or try an example", [("", None), *((name, name) for name in cases())]),
        "time_limit": slider("Search for [s]", options.pop("time_limit", 10), 1, 120, step=1),
        "design": button("Design a network"),
    }
    source: str | None = None  # the control that was last used to choose the input
    finished = Outcome()

    def chosen(values: Mapping[str, Any]) -> Problem | None:
        if source == "file" and values["file"]:
            file = values["file"][0]
            return read(bytes(file["content"]), name=Path(file["name"]).stem, **reading_options(values))
        emat = reading_options(values).get("emat")
        if source == "example" and values["example"]:
            return read(values["example"], emat=emat)
        return problem.replace(emat=emat) if problem and emat is not None else problem

    def work(job: Job) -> Outcome:
        nonlocal source, finished
        source = next((name for name in ("file", "example") if name in job.touched), source)
        if (current := chosen(job.values)) is None:
            if "design" in job.touched:
                raise InputError("There is nothing to design yet: upload a file, or choose an example.")
            hint = "<p>A table needs a row for each stream: its supply, its target, and its CP or duty.</p>"
            return Outcome(summary=hint + download_link("Download a template", "streams.xlsx", write_template))
        if shown := job.values["display_units"].strip():
            current = current.replace(units=current.units.changed(shown, current.hours))
        if "design" in job.touched:
            limit = {} if "effort" in options else {"time_limit": job.values["time_limit"]}
            finished = _finished(designed(current, job, limit | options))
        if finished.design and finished.problem == current:
            if finished.design.problem.units != current.units:
                finished = _finished(dataclasses.replace(finished.design, problem=current))
            return finished
        found = targets(current)
        heading = f"<p>Targets of <b>{literal(current.name)}</b>. Check below how it was read, then design.</p>"
        summary = warnings_html(current.warnings, current) + heading + figures_html(target_figures(found))
        return Outcome(
            summary=summary,
            figure=found.plot(),
            details=problem_html(current, warn=False),
            problem=current,
            result=found,
        )

    rows = [
        ui.HBox([controls["file"], controls["example"]]),
        versions.folded("Say how the file is to be read", ui.VBox(list(reading.values()))),
        ui.HBox([controls["design"], controls["time_limit"]]),
    ]
    return WhatIf("From your file to a report", controls | reading, work, slow=True, patient=["time_limit"], rows=rows)
