"""Seeds, executors, interruption and checkpoints."""

import dataclasses
import logging
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest

import hentk
from hentk.io import saved
from hentk.io.files import read_json
from hentk.runs.run import Run
from hentk.runs.settings import STOPPED_EARLY, Settings

PROBLEM = hentk.read("bjork_pettersson_15s")


def search(**options):
    return hentk.synthesise(PROBLEM, "search", **{"effort": 50_000, "seed": 3, "progress": False} | options)


@pytest.fixture(scope="module")
def reference():
    return search()


def test_the_seed_matters(reference):
    costs = [[cost for _, cost in design.details["history"]] for design in (reference, search(seed=4))]
    assert costs[0] != costs[1]
    assert reference.details["moves"] == 50_000


def test_threads_and_processes_give_the_same_answer(reference):
    for executor in (ThreadPoolExecutor(1), ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))):
        with executor:
            assert search(executor=executor) == reference


def test_a_broken_pool_loses_nothing(reference):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        executor.submit(os._exit, 1)
        assert search(executor=executor) == reference


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_answer(reference):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        workers, killed = list(client.run(os.getpid).values()), []

        def kill_one(done, cost):
            if cost is not None and not killed:
                killed.append(done)
                os.kill(workers[0], 9)

        assert search(executor=client.get_executor(), progress=kill_one) == reference
        assert killed[0] < 1


def test_restarts_under_way_at_the_time_limit_count_though_their_futures_never_say_running():
    moves = []

    class LikeDask(Executor):
        def submit(self, function, restart):
            future, outcome = Future(), function(dataclasses.replace(restart, moves=20, deadline=float("inf")))
            delay = restart.deadline + 0.08 - time.time() if moves else 0
            threading.Timer(delay, lambda: future.cancelled() or future.set_result(outcome)).start()
            moves.append(outcome.moves)
            return future

    start = search(effort=10)
    assert search(effort=None, time_limit=1, executor=LikeDask(), start=start).details["moves"] == sum(moves) > 20


def test_ctrl_c_and_stop_return_the_best_so_far():
    stop = threading.Event()

    def interrupt(done, cost):
        if cost is not None:
            raise KeyboardInterrupt

    for options in ({"progress": interrupt}, {"stop": stop, "progress": lambda done, cost: cost and stop.set()}):
        design = search(effort=10**9, **options)
        assert "Stopped early" in design.notes[0]
        assert design.heat_recovery > 0


def test_the_time_limit_ends_a_run_of_any_effort():
    assert search(effort=10**12, time_limit=0.5).details["moves"] < 10**9


def test_a_killed_run_is_continued_from_its_checkpoint(tmp_path):
    path = tmp_path / "best.json"
    script = f"import hentk; hentk.synthesise(hentk.read({PROBLEM.name!r}), effort=10**9, checkpoint={str(path)!r})"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (path.exists() and hentk.load(path).tac < 1.56e6):
            time.sleep(0.1)
        process.kill()
    kept = hentk.load(path)
    continued = search(effort=10, checkpoint=path)
    assert continued.tac <= kept.tac < search(effort=10).tac
    assert hentk.load(path).tac == pytest.approx(continued.tac)
    with pytest.raises(hentk.InputError, match="another problem"):
        hentk.synthesise(hentk.read("ahmad_4s"), effort=10, checkpoint=path)


def test_a_sweep_gives_the_same_table_on_an_executor_and_survives_a_bad_case():
    small = hentk.read("ahmad_4s")
    problems = {emat: small.replace(emat=emat) for emat in (1, 20, 200)}
    here = hentk.sweep(problems, "search", effort=2000)
    with ThreadPoolExecutor(2) as executor:
        assert hentk.sweep(problems, "search", effort=2000, executor=executor).equals(here)
    assert here.tac[1] < here.tac[20] == here.design[20].tac
    assert "cannot reach its target" in here.error[200]


@pytest.mark.parametrize("method", ["search", "minlp", "simultaneous"])
def test_a_checkpoint_is_read_once(method, tmp_path, monkeypatch):
    small, path, reads = hentk.read("ahmad_4s"), tmp_path / "best.json", []
    best = hentk.synthesise(small, "search", effort=500, checkpoint=path, progress=False)
    monkeypatch.setattr(saved, "read_json", lambda source: reads.append(source) or read_json(source))
    hentk.synthesise(small, method, effort=1, checkpoint=path, progress=False)
    assert reads == [path]
    assert hentk.load(path).tac <= best.tac * (1 + 1e-9)


def test_ctrl_c_in_an_inner_run_stops_the_outer_but_leaves_the_callers_event():
    settings = Settings()
    with Run(settings) as outer:
        with Run(outer.settings.portion(0.5)):
            raise KeyboardInterrupt
        outer.check()
        pytest.fail("the outer run went on")
    assert outer.notes == [STOPPED_EARLY] and not settings.stop.is_set()


@pytest.mark.parametrize("checks", [0, 20, 60])
def test_a_pinch_design_that_is_cut_short_is_feasible_and_says_so(checks, monkeypatch):
    left = iter(range(checks))
    monkeypatch.setattr(Run, "remaining", lambda run: float(next(left, None) is not None))
    design = hentk.synthesise(PROBLEM, "pinch", time_limit=1000, progress=False)
    assert design.notes[0].startswith("Not a minimum-energy design")
    assert (design.heat_recovery > 0) == (checks > 0)


@pytest.mark.parametrize("method", ["search", "minlp"])
def test_a_refused_checkpoint_loses_nothing_and_is_noted(method, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    small, options = hentk.read("ahmad_4s"), {"effort": 2, "progress": False}
    expected = hentk.synthesise(small, method, **options)
    monkeypatch.setattr(Path, "replace", refuse)
    design = hentk.synthesise(small, method, checkpoint=tmp_path / "best.json", **options)
    assert design.tac == expected.tac
    assert any("checkpoint does not hold" in note and "Access is denied" in note for note in design.notes)


def test_a_refused_checkpoint_is_written_at_the_end():
    tries = []

    def save(path):
        tries.append(path)
        if len(tries) == 1:
            raise hentk.InputError("cannot write")

    with Run(Settings(checkpoint="best.json")) as run:
        run.record(5.0, save)
    assert (len(tries), run.notes) == (2, [])
