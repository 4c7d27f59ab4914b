"""sources.md lists each table that the manifest cites, with the notebook that compares with it."""

import re
from pathlib import Path

from reproductions.manifest import read_manifest

FOLDER = Path(__file__).parents[2] / "reproductions"
NUMBER = r"(?:[A-Z]\.)?\d+(?:\.\d+)*"
LIST = rf"{NUMBER}(?:(?:, | and | to |[-–]){NUMBER})*"


def expanded(numbers):
    tables = set(re.findall(NUMBER, numbers))
    for first, last in re.findall(rf"({NUMBER})(?: to |[-–])({NUMBER})", numbers):
        chapter, dot, start = first.rpartition(".")
        tables |= {f"{chapter}{dot}{n}" for n in range(int(start), int(last.rpartition(".")[2]))}
    return tables


def cited(source):
    return {table for numbers in re.findall(rf"Tables? ({LIST})", source) for table in expanded(numbers)}


def listed():
    """(work, table, notebook number) for each entry of the page."""
    for section in (FOLDER / "sources.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        for numbers, notebooks in re.findall(rf"^\| ({LIST}) \|[^|]*\|([^|]*)\|", section, re.MULTILINE):
            for table in expanded(numbers):
                yield from ((section.partition("\n")[0], table, number) for number in re.findall(r"\d\d", notebooks))


def test_citations_are_read_with_their_lists_and_ranges():
    assert cited("Chen (2008), Tables 4.9 to 4.11 and C.1.2") == {"4.9", "4.10", "4.11", "C.1.2"}
    assert cited("Table 2 (as Tables 4.18-4.19 give it), section 4.3") == {"2", "4.18", "4.19"}


def test_each_table_that_a_row_cites_is_listed_with_its_notebook():
    works, runs = read_manifest(FOLDER / "manifest.toml")
    wanted = {
        (work.title, table, run.notebook[:2])
        for work in works
        for run in runs
        if run.notebook.startswith(tuple(work.notebooks))
        for figure in run.figure
        for table in cited(figure.source)
    }
    assert wanted
    assert sorted(wanted - set(listed())) == [], "add these to reproductions/sources.md"
