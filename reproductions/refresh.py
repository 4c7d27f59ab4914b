"""Run notebooks in place and tidy them for a commit: python -m reproductions.refresh NOTEBOOK..."""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

# The tags of cells whose code is folded away, and the first line of each, which is all that JupyterLab shows of it.
HIDDEN = {
    "check": "# The notebook checks its own results here.",
    "drawing": "# This cell makes the drawing.",
    "solution": "# The solutions are folded away here. Run this cell, but do not open it yet.",
}
SETUP = """\
# This cell installs hentk where it is missing, as on a hosted service. Elsewhere it does nothing.
import importlib.util

if not importlib.util.find_spec("hentk"):
    from glob import glob

    wheel = max(glob("hentk-*.whl"), default="")  # or the address of the wheel that your course provides
    if not wheel:
        raise ModuleNotFoundError("Upload your course's hentk-*.whl beside this notebook, and run this cell again.")
    %pip install --quiet "{wheel}"
    importlib.invalidate_caches()"""


def arrange(notebook: nbformat.NotebookNode) -> None:
    """Make the set-up cell the first code cell, and fold it and the scaffolding away."""
    cells = [cell for cell in notebook.cells if "setup" not in cell.metadata.get("tags", [])]
    for cell in cells:
        if tags := sorted(HIDDEN.keys() & cell.metadata.get("tags", [])):
            cell.metadata["jupyter"] = {"source_hidden": True}
            cell.metadata["tags"] = sorted({*cell.metadata["tags"], "remove-input"})
            if not cell.source.startswith(("#", "%%")):
                cell.source = f"{HIDDEN[tags[-1]]}\n{cell.source}"
    folded = {"jupyter": {"source_hidden": True}, "tags": ["remove-cell", "setup"]}
    setup = nbformat.v4.new_code_cell(SETUP, id="setup", metadata=folded)
    cells.insert(next((place for place, cell in enumerate(cells) if cell.cell_type == "code"), len(cells)), setup)
    notebook.cells = cells


def refresh(path: Path) -> None:
    """Run one notebook, and keep its outputs unless they name a folder of this machine."""
    notebook = nbformat.read(path, as_version=4)
    arrange(notebook)
    with tempfile.TemporaryDirectory() as scratch:
        resources = {"metadata": {"path": scratch}}
        NotebookClient(notebook, kernel_name="python3", record_timing=False, resources=resources).execute()
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        # A widget is dead without its kernel, so readers get the picture that stands in for it.
        output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    text = nbformat.writes(notebook)
    for folder in (Path(__file__).resolve().parents[1], Path.home(), Path(tempfile.gettempdir())):
        if (place := text.find(f"{folder}/")) >= 0:
            raise SystemExit(f"{path.name} names a local folder: {text[place : place + 200]}")
    path.write_text(text + "\n", encoding="utf-8")
    print(f"{path.name}: {len(text) // 1000} kB")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
