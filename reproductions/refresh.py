"""Run notebooks in place and tidy them for a commit: python -m reproductions.refresh NOTEBOOK..."""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

HIDDEN = {"check", "drawing", "solution"}  # tags of cells whose code JupyterLab folds away, and the book leaves out


def refresh(path: Path) -> None:
    """Run one notebook, and keep its outputs unless they name a folder of this machine."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as scratch:
        resources = {"metadata": {"path": scratch}}
        NotebookClient(notebook, kernel_name="python3", record_timing=False, resources=resources).execute()
    for cell in notebook.cells:
        if HIDDEN.intersection(cell.metadata.get("tags", [])):
            cell.metadata["jupyter"] = {"source_hidden": True}
            cell.metadata["tags"] = sorted({*cell.metadata["tags"], "remove-input"})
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
