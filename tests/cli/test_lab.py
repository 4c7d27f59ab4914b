"""hentk lab copies the notebooks, and never over a changed one."""

import os
import subprocess

import pytest

from hentk.cli import main
from hentk.cli.lab import copy_notebooks
from hentk.resources import bundled


def test_a_newer_version_replaces_only_the_copies_that_were_left_alone(tmp_path):
    source, folder = tmp_path / "source", tmp_path / "my course"
    (source / ".ipynb_checkpoints").mkdir(parents=True)
    for name in ("a.ipynb", "b.ipynb", "c.ipynb", ".ipynb_checkpoints/a.ipynb"):
        (source / name).write_text("first")
    assert copy_notebooks(source, folder) == (["a.ipynb", "b.ipynb", "c.ipynb"], [])
    assert copy_notebooks(source, folder) == ([], [])
    (folder / "a.ipynb").write_text("mine")
    (folder / "c.ipynb").unlink()
    for name in ("a.ipynb", "b.ipynb"):
        (source / name).write_text("second")
    assert copy_notebooks(source, folder) == (["b.ipynb", "c.ipynb"], ["a.ipynb"])
    assert [path.read_text() for path in sorted(folder.glob("*.ipynb"))] == ["mine", "second", "first"]


@pytest.mark.parametrize("record", [None, "{broken", "[]"])
def test_with_no_usable_record_a_file_that_differs_is_kept(tmp_path, capsys, record):
    name = min(bundled("notebooks").glob("*.ipynb")).name
    (tmp_path / name).write_text("mine")
    if record:
        (tmp_path / ".hentk-copies.json").write_text(record)
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    assert (tmp_path / name).read_text() == "mine" and name in capsys.readouterr().out
    assert len(list(tmp_path.glob("*.ipynb"))) == len(list(bundled("notebooks").glob("*.ipynb")))


def test_a_file_is_refused_as_the_folder(tmp_path, capsys):
    (tmp_path / "file").write_text("")
    assert main(["lab", str(tmp_path / "file"), "--copy-only"]) == 2
    assert "not a folder" in capsys.readouterr().err


def test_the_search_compiles_in_the_background_as_the_lab_starts(tmp_path, monkeypatch):
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    for module, name in ((os, "execv"), (os, "chdir"), (subprocess, "call")):
        monkeypatch.setattr(module, name, lambda *_, **__: 0)
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0 and not started
    assert main(["lab", str(tmp_path)]) == 0
    (compiler,) = started
    assert compiler.returncode is None and "kernel()" in compiler.args[-1]
    assert compiler.wait() == 0
