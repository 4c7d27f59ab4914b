"""Seeds, executors, interruption and checkpoints."""

import logging
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import hentk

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
    saved = hentk.load(path)
    continued = search(effort=10, checkpoint=path)
    assert continued.tac <= saved.tac < search(effort=10).tac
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
