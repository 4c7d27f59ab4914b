"""The door to HiGHS."""

import _thread
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hentk.highs import Programme


def market_split():
    """Far too hard to prove, with feasible points that are easy to find."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    halves = weights.sum(axis=1) // 2
    matrix = np.hstack([weights, np.eye(6), -np.eye(6)])
    whole = np.arange(62) < 50
    return Programme(~whole, matrix, halves, halves, upper=np.where(whole, 1, np.inf), integer=whole)


def test_a_linear_programme_gives_duals_and_can_be_changed(capfd):
    programme = Programme([1, 2], [[1, 1]], low=3, upper=2)
    found = programme.solve()
    assert (found.objective, found.bound, found.duals.tolist()) == (4, 4, [2])
    programme.add_columns([1.5], [[1]])
    assert programme.solve().objective == 3.5
    programme.add_rows([[0, 0, 1]], high=0.5)
    assert programme.solve().objective == 3.75
    programme.set_bounds([1], 0, 0)
    assert programme.solve().status == "infeasible"
    assert Programme([-1], [[1]], low=0).solve().status == "unbounded"
    assert capfd.readouterr() == ("", "")


def test_a_stop_keeps_the_best_point_and_the_bound():
    stop = threading.Event()
    found = market_split().solve(stop=stop, watch=lambda so_far: stop.set() if so_far else None)
    assert found.status == "stopped" and found and found.bound < found.objective


def test_limits_stop_it_and_a_start_is_kept():
    programme = market_split()
    first = programme.solve(nodes=1)
    assert first.status == "stopped"
    again = programme.solve(time_limit=0.2, start=first.x)
    assert again.status == "stopped" and again.objective <= first.objective + 1e-6


def test_ctrl_c_is_raised():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in a shell's background ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            market_split().solve(time_limit=60, watch=lambda so_far: _thread.interrupt_main())
    finally:
        signal.signal(signal.SIGINT, before)


def test_several_threads_solve_at_once():
    def solve(need):
        return Programme([3, 5], [[2, 4]], low=need, integer=True).solve().objective

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, [1, 4, 5, 8] * 3)) == [3, 5, 8, 10] * 3
