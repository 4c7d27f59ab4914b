"""The GEKKO session: its answers, its limits, and what it leaves behind."""

import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import gekko
import pytest

import hentk
from hentk.models import solver
from hentk.models.solver import Model, SolverError, SolverUnavailableError

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in solver is a shell script")


def nearest(target):
    model = Model()
    x = model.Var(0, lb=0, ub=20, integer=True)
    model.Minimize(model.named(x - target) ** 2)
    return model, x


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """A temporary folder that must be empty again, and the solver's processes, which must have ended."""
    folder, processes, start = tmp_path / "scratch", [], subprocess.Popen
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1])
    yield processes
    assert not list(folder.iterdir())
    assert all(process.returncode is not None for process in processes)


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    def install(script):
        program = tmp_path / "solver"
        program.write_text(f"#!/bin/sh\n{script}\n")
        program.chmod(0o755)
        monkeypatch.setattr(solver, "executable", lambda: program)

    return install


def test_threads_each_get_their_own_answer(scratch):
    def solve(target):
        model, x = nearest(target + 0.2)
        return model.solve()[x]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(6))) == list(range(6))


def test_an_infeasible_model_fails_without_raising(scratch):
    model, x = nearest(2)
    model.at_least(x, 30)
    assert model.solve().status == "failed"


def test_a_false_condition_on_constants_fails():
    model, _ = nearest(2)
    model.at_least(1, 2)
    assert not model.solve()


def test_a_sum_longer_than_the_solver_s_lines(scratch):
    model = Model()
    x = model.Var(0)
    model.Minimize(model.total((x - k / 7) ** 2 / 700 for k in range(700)))
    assert model.solve()[x] == pytest.approx(699 / 14, rel=1e-5)


@posix_only
def test_the_time_limit_kills_the_solver(scratch, stand_in):
    stand_in("exec sleep 600")
    assert nearest(1)[0].solve(time_limit=0.2).status == "stopped"


@posix_only
def test_stop_kills_the_solver(scratch, stand_in):
    stand_in("exec sleep 600")
    stop = threading.Event()
    threading.Timer(0.2, stop.set).start()
    assert nearest(1)[0].solve(stop=stop).status == "stopped"


@posix_only
def test_ctrl_c_kills_the_solver(scratch, stand_in):
    class Interrupting(threading.Event):
        def is_set(self):
            if scratch:
                raise KeyboardInterrupt

    stand_in("exec sleep 600")
    with pytest.raises(KeyboardInterrupt):
        nearest(1)[0].solve(stop=Interrupting())
    assert len(scratch) == 1


@posix_only
def test_a_crash_is_not_taken_for_infeasibility(scratch, stand_in):
    stand_in("echo APMonitor; exit 3")
    with pytest.raises(SolverError, match=r"crashed \(exit code 3\)") as caught:
        nearest(1)[0].solve()
    assert not isinstance(caught.value, SolverUnavailableError)


def test_a_missing_solver_is_its_own_error(scratch, tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "executable", lambda: tmp_path / "absent")
    with pytest.raises(SolverUnavailableError, match="cannot start"):
        nearest(1)[0].solve()


@posix_only
@pytest.mark.parametrize("executable", [False, True])
def test_arm_linux_is_told_that_it_has_no_apopt(tmp_path, monkeypatch, executable):
    program = tmp_path / "apm_aarch64"
    program.write_text(
        "#!/bin/sh\necho APMonitor; echo ' solver    1  not supported'; echo '@error: Solution Not Found'"
    )
    program.chmod(0o755 if executable else 0o644)
    monkeypatch.setattr(solver, "executable", lambda: program)
    with pytest.raises(SolverUnavailableError, match="has no APOPT solver"):
        hentk.synthesise(hentk.read("ahmad_4s"), "minlp", stages=1, effort=1, progress=False)


def test_values_and_the_log_are_as_in_gekko(capsys):
    def solved(model):
        target, x = model.Param(3.0), model.Var(1, lb=0)
        double = model.Intermediate(2 * x)
        model.Minimize((double - target) ** 2 + 7)
        for target.value in (3.0, 5.0):
            model.solve(disp=True)
            assert "Successful solution" in capsys.readouterr().out
            yield from (*x.value, double.value[0], target[0], model.options.objfcnval, model.options.APPSTATUS)
        model.cleanup()

    expected = pytest.approx([1.5, 3, 3, 7, 1, 2.5, 5, 5, 7, 1], abs=1e-5)
    assert list(solved(gekko.GEKKO(remote=False))) == expected
    assert list(solved(Model())) == expected


def test_a_second_solve_starts_from_the_first_answer():
    model = Model()
    x = model.Var(-3)
    model.Minimize((x**2 - 4) ** 2 + (x - 2) ** 2 / 100)
    assert model.solve()[x] == pytest.approx(-2, abs=0.01) == model.solve()[x]


def test_a_call_in_gekko_s_manner_raises_without_a_solution(capsys):
    model, x = nearest(2)
    model.at_least(x, 30)
    with pytest.raises(hentk.InfeasibleError, match="Solution Not Found"):
        model.solve(disp=False)
    assert not model.solve(disp=False, debug=0) and model.options.APPSTATUS == 0
    assert capsys.readouterr().out == ""


def test_the_model_s_own_solver_options_are_used():
    model, x = nearest(2.3)
    model.solver_options = ["minlp_as_nlp 1"]
    assert model.solve()[x] == pytest.approx(2.3, abs=1e-4)
