"""What the book is made from. Sphinx itself is left to `make book`."""

import re

import nbformat

from book.__main__ import ROOT, adapt, gather
from reproductions.refresh import arrange


def test_every_notebook_and_page_is_in_the_contents_once(tmp_path):
    gather(tmp_path)
    entries = re.findall(
        r"^(?:.* <)?((?:notebooks|docs|reference)/[\w.-]+)>?$", (tmp_path / "index.md").read_text("utf-8"), re.M
    )
    pages = [f"{path.parent.name}/{path.stem}" for path in (*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("docs/*.md"))]
    assert {*pages, "reference/hentk", "reference/hentk.assignments"} <= {*entries}
    assert len(entries) == len({*entries})


def test_money_is_not_mathematics_and_a_folder_is_not_a_page(tmp_path):
    (tmp_path / "data").mkdir()
    page = tmp_path / "page.md"
    page.write_text("5 M$/y ($/y), $a$/2, `in $/y`, [here](data/), [there](page.md)")
    adapt(page)
    assert page.read_text() == r"5 M\$/y (\$/y), $a$/2, `in $/y`, here, [there](page.md)"


def test_a_notebook_gets_one_setup_cell_and_its_answers_are_folded():
    solution = nbformat.v4.new_code_cell("answer = 42", metadata={"tags": ["solution"]})
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("# Title"), solution])
    for _ in range(2):
        arrange(notebook)
    nbformat.validate(notebook)
    _, setup, folded = notebook.cells
    assert "remove-cell" in setup.metadata.tags and "remove-input" in folded.metadata.tags
    assert folded.source.splitlines()[1:] == ["answer = 42"]  # JupyterLab shows a folded cell's first line
