"""Compiled code is cached, is never stale, and runs where nothing can be written."""

import importlib
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

from hentk import compiling

CALLEE = "from hentk.compiling import jit\nfrom plant.data import CP\n@jit()\ndef duty(rise):\n    return CP * rise\n"
CALLER = "from hentk.compiling import jit\nfrom . import callee\n@jit()\ndef twice(x):\n    return 2 * callee.duty(x)\n"


@pytest.fixture
def started_afresh(tmp_path, monkeypatch):
    """Writes a package with the given Cp, and imports its compiled function as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (folder := tmp_path / "plant").mkdir()
    for name, text in {"__init__": "", "callee": CALLEE, "caller": CALLER}.items():
        (folder / f"{name}.py").write_text(text)

    def start(cp):
        (folder / "data.py").write_text(f"CP = {cp}\n")
        for name in ("plant", "plant.data", "plant.callee", "plant.caller"):
            sys.modules.pop(name, None)
        compiling._digest.cache_clear()
        importlib.invalidate_caches()
        return importlib.import_module("plant.caller").twice

    return start


def test_the_cache_serves_until_a_file_that_a_callee_imports_changes(started_afresh):
    assert started_afresh(3.0)(10.0) == 60
    again = started_afresh(3.0)
    assert again(10.0) == 60 and again.stats.cache_hits
    assert started_afresh(4.0)(10.0) == 80


def test_a_read_only_install_compiles_without_a_cache(started_afresh, monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert started_afresh(3.0)(10.0) == 60


def test_no_module_caches_in_a_way_of_its_own():
    sources = Path(compiling.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "cache=True" in path.read_text("utf-8")] == ["compiling.py"]
