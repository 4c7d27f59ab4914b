import subprocess
import sys

import numpy as np
import pytest

import hentk
from hentk import Problem, Stream
from tests.plants import four_streams, random_problem


def test_the_problem_table_of_the_four_stream_example():
    table = hentk.targets(four_streams()).problem_table
    assert list(table.surplus) == pytest.approx([60, 2.5, -82.5, 75, -15])
    assert list(table.heat_out) == pytest.approx([80, 82.5, 0, 75, 60])


def test_the_composites_touch_at_the_pinch():
    found = hentk.targets(four_streams()).period()
    hot, cold = found.hot_composite, found.cold_composite
    heats = np.linspace(cold.heat[0], hot.heat[-1], 901)
    assert (np.interp(heats, *hot) - np.interp(heats, *cold)).min() == pytest.approx(10)
    assert cold.heat[-1] - hot.heat[-1] == pytest.approx(20)


def test_a_threshold_problem_has_no_pinch():
    found = hentk.targets(four_streams(), 5).period()
    assert (found.hot_utility, found.cold_utility, found.pinches, found.is_threshold) == (0, 40, (), True)


def test_every_pinch_is_listed():
    rows = [("C1", 190, 240, 1), ("H1", 200, 150, 1), ("C2", 90, 140, 1), ("H2", 100, 50, 1)]
    assert hentk.targets(Problem(Stream(*row) for row in rows), 10).pinches == ((200, 190), (100, 90))


def test_a_stream_may_bring_its_own_share_of_the_approach():
    streams = [stream.replace(dt_contribution=10) for stream in four_streams().streams]
    assert hentk.targets(Problem(streams), 0).hot_utility == pytest.approx(
        hentk.targets(four_streams(), 20).hot_utility
    )


def test_a_condenser_can_drive_a_reboiler_at_exactly_the_approach():
    problem = Problem([Stream("H", 110, 110, kind="hot", duty=70), Stream("C", 100, 100, kind="cold", duty=100)])
    assert [hentk.targets(problem, dt).hot_utility for dt in (10, 10.1)] == [30, 100]


def test_a_pinch_inside_a_curved_stream_is_exact():
    # The net CP is 0.02 (T - 100) in shifted terms, so the deficit down to 100 °C is 25 kW.
    cold = Stream.from_polynomial("C", 45, 145, flow=1, coefficients=[0.1, 0.02])
    found = hentk.targets(Problem([Stream("H", 155, 55, cp=2), cold]), 10)
    assert found.hot_utility == pytest.approx(25)
    assert found.pinches == ((105, 95),)


@pytest.mark.parametrize("seed", range(20))
def test_targets_match_a_count_of_the_heat_above_each_temperature(seed):
    problem = random_problem(seed)
    streams, found = problem.periods[0].streams, hentk.targets(problem, 10).periods[0]

    def deficit(level):
        total = 0.0
        for stream in streams:
            t = level + (5 if stream.is_hot else -5)
            if stream.t_supply == stream.t_target:
                above = stream.duty * (stream.t_supply > t)
            else:
                reached = np.clip(stream.curve.heat(t), 0, stream.duty)
                above = reached if stream.is_hot else stream.duty - reached
            total += -above if stream.is_hot else above
        return total

    corners = [
        t + by + side for s in streams for t in s.curve.edge_temperatures for by in (-5, 5) for side in (-1e-7, 1e-7)
    ]
    worst = max(map(deficit, [*corners, *np.arange(20, 370, 0.5)]))
    assert found.hot_utility == pytest.approx(worst, abs=0.02)
    assert found.hot_utility - found.cold_utility == pytest.approx(deficit(0))


def test_targets_do_not_pay_for_the_solvers():
    script = "import sys, hentk.cli; hentk.cli.main(['targets', 'vgo', '--dt-min', '10']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "hentk.targeting.cascade" in loaded
    assert not {"numba", "gekko", "matplotlib"} & set(loaded)
