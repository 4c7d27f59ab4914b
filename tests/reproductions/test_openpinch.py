"""The OpenPinch comparison, with a stand-in for OpenPinch itself."""

import sys
from pathlib import Path

import psutil
import pytest

import hentk
from hentk import HentkError
from reproductions import openpinch, openpinch_runner

KEYS = ("hot", "cold", "stage", "duty", "hot_fraction", "cold_fraction")
# What OpenPinch's quickest workflow gave on this case, for 161,963 $/y; rounded, so that it needs mending.
UNITS = [
    dict(zip(KEYS, row, strict=True))
    for row in (
        ("H1", "C1", 2, 1974.4, 1.0, 0.588756),
        ("H2", "C1", 2, 1048.6, 0.460082, 0.411244),
        ("H2", "C2", 2, 1949.9, 0.539918, 1.0),
        ("H1", "C2", 1, 1e-6, 1.0, 1.0),
        ("HU", "C1", None, 576.9, None, None),
        ("H1", "CU", None, 825.5, None, None),
        ("H2", "CU", None, 1401.3, None, None),
    )
]


@pytest.fixture(scope="module")
def problem():
    return hentk.read("yee_grossmann_4s_synheat")


def test_a_network_is_rebuilt_at_the_cost_that_openpinch_gave(problem):
    design = hentk.rate(problem, openpinch.rebuild(problem, UNITS), area_method="lmtd")
    assert (len(design.network.units), design.tac) == (6, pytest.approx(161_963, rel=1e-4))


def test_a_network_that_does_not_balance_is_not_mended(problem):
    with pytest.raises(HentkError, match="'H2' does not close"):
        openpinch.rebuild(problem, UNITS[:-1])


def test_cases_beyond_the_comparison_are_not_run():
    design, _, note = openpinch.solve(hentk.read("vgo"), 1)
    assert design is None and note.startswith("not run")


def test_a_remote_solve_is_refused(monkeypatch):
    from gekko import GEKKO

    monkeypatch.setattr(GEKKO, "__init__", lambda *_, **__: pytest.fail("a model was made"))
    openpinch_runner.keep_local(1)
    with pytest.raises(RuntimeError, match="remote"):
        GEKKO()


@pytest.mark.skipif(sys.platform == "win32", reason="process groups are POSIX")
def test_the_limit_ends_its_solvers_too_and_keeps_what_was_found(problem, tmp_path, monkeypatch):
    networks = [{"claimed": 1.0, "units": UNITS[:-1]}, {"claimed": 2.0, "units": UNITS}]
    runs = [{"tier": 0, "approaches": [14], "seconds": 0.1, "networks": []}]
    runs += [{"tier": 1, "approaches": [14], "seconds": 0.3, "networks": networks}]
    (tmp_path / "runner.py").write_text(
        "import json, pathlib, subprocess, sys\n"
        "solver = subprocess.Popen(['sleep', '600'])\n"
        f"pathlib.Path({str(tmp_path / 'pid')!r}).write_text(str(solver.pid))\n"
        f"pathlib.Path('draft').write_text(json.dumps({{'runs': {runs!r}}}))\n"
        "pathlib.Path('draft').replace(sys.argv[3])\n"
        "solver.wait()\n"
    )
    monkeypatch.setattr(openpinch, "RUNNER", tmp_path / "runner.py")
    monkeypatch.setattr(openpinch, "prepare", lambda: Path(sys.executable))
    design, seconds, note = openpinch.solve(problem, 0.2)
    assert (design.area_method, design.tac, seconds) == ("lmtd", pytest.approx(161_963, rel=1e-4), pytest.approx(0.2))
    assert "stopped at the limit" in note and "1 network(s) failed the rating" in note
    assert has_ended(int((tmp_path / "pid").read_text()))


def has_ended(pid):
    try:
        solver = psutil.Process(pid)
        return any(solver.status() == psutil.STATUS_ZOMBIE or psutil.wait_procs([solver], 0.1)[0] for _ in range(300))
    except psutil.NoSuchProcess:
        return True
