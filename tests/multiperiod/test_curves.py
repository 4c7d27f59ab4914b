"""What the multiperiod methods read from the stream data: ALMTDs, representative streams and STEPs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hentk
from hentk import InputError, Period, Problem, Stream
from hentk.multiperiod import average_lmtds, representative_problem, step_diagram
from hentk.multiperiod.driving_forces import best_approach
from hentk.multiperiod.hybrid import aligned_stages, staged_matches
from hentk.resources import bundled

CRUDES = hentk.read("cdu_three_crudes")
HRATS = [13.1, 12.2, 12.2]  # K; the source does not print them, and these fit its table
PUBLISHED = pd.read_csv(bundled("data") / "multiperiod" / "published_almtd.csv", comment="#", index_col=[0, 1])
ROUNDING = 0.051  # K


def test_table_4_18_is_reproduced_to_its_rounding():
    published = PUBLISHED.drop(index="HU", level=0).drop(index="CU", level=1)
    assert published.shape == (24, 3)
    ours = average_lmtds(CRUDES, HRATS).loc[published.index]
    np.testing.assert_allclose(ours, published, atol=ROUNDING, equal_nan=True)


def test_table_4_19_follows_from_a_furnace_that_cools_from_1000_to_500():
    hot, cold = CRUDES.utilities
    ours = average_lmtds(CRUDES.replace(utilities=[hot.replace(t_supply=1000, t_target=500), cold]), HRATS)
    rows = [("HU", "C1"), ("HU", "C2"), ("HU", "C3"), ("H1", "CU"), ("H2", "CU"), ("H3", "CU")]
    np.testing.assert_allclose(ours.loc[rows], PUBLISHED.loc[rows], atol=ROUNDING)
    assert (ours.loc["H8", "CU"] > PUBLISHED.loc["H8", "CU"] + 1).all()  # the source's coolers are co-current


def test_the_cost_target_finds_approaches_near_the_sources():
    assert [best_approach(CRUDES.in_period(index)) for index in range(3)] == pytest.approx(HRATS, abs=1)


def test_an_almtd_is_the_log_mean_where_only_two_streams_meet():
    problem = Problem([Stream("H", 150, 150, kind="hot", duty=100), Stream("C", 40, 140, cp=1)])
    assert average_lmtds(problem, 10).loc["H", "C"].item() == pytest.approx(100 / np.log(11))
    with pytest.raises(InputError, match="2 values for 1 period"):
        average_lmtds(problem, [10, 10])


def test_table_2_is_reproduced_exactly():
    streams = representative_problem(hentk.read("vgo_isafiade")).streams
    assert [(s.name, s.t_supply, s.t_target, s.cp) for s in streams] == [
        ("H1", 420, 60, 208.5),
        ("H2", 160, 40, 198.8),
        ("H3", 362, 60, 137.4),
        ("C1", 72, 373, 211.1),
        ("C2", 62, 210, 141.6),
        ("C3", 220, 370, 176.4),
        ("C4", 249, 290, 318.7),
    ]


def test_a_stream_that_boils_or_is_sometimes_absent_is_represented():
    def boiler(duty):
        return Stream("B", 100, 100, kind="cold", duty=duty)

    problem = Problem(periods=[Period("a", [boiler(50)]), Period("b", [boiler(80), Stream("H", 150, 50, cp=1)])])
    assert [stream.duty for stream in representative_problem(problem).streams] == [80, 100]
    with pytest.raises(InputError, match="one period"):
        step_diagram(problem)


def test_the_step_diagram_of_the_paper_has_its_pinch_and_its_ten_stages():
    diagram = step_diagram(representative_problem(hentk.read("vgo_isafiade")), 20)
    touching = [match.cold_in for match in diagram.matches if match.hot_out == pytest.approx(match.cold_in)]
    assert 230 in touching
    staged = staged_matches(diagram.matches)
    assert [match.stage for match in staged] == list(range(1, 11))
    assert {text.get_text() for text in diagram.plot().axes[0].texts} >= {"H1", "H2", "H3", "C1", "C2", "C3", "C4"}
    single = {staged[2]._replace(stage=1): [1.0], staged[7]._replace(stage=2): [1.0]}
    assert aligned_stages(single, staged) == {0: 0, 1: 3, 2: 8}


def test_the_heat_diagram_puts_each_match_between_the_bars_of_its_two_streams():
    diagram = step_diagram(representative_problem(hentk.read("vgo_isafiade")), 20)
    axes = diagram.plot_heat().axes[0]
    rows = {label.get_text(): row for label, row in zip(axes.get_yticklabels(), axes.get_yticks(), strict=True)}
    bars = [(a[1], a[0], b[0]) for lines in axes.collections for a, b in lines.get_segments()]
    for match, box in zip(diagram.matches, axes.patches, strict=True):
        left, top, right, bottom = box.get_bbox().extents
        assert (right - left, top, bottom) == pytest.approx((match.duty / 1000, rows[match.hot], rows[match.cold]))
        for name in (match.hot, match.cold):
            assert any(row == rows[name] and a - 1e-6 < left < right < b + 1e-6 for row, a, b in bars)


ROW = st.tuples(st.integers(20, 300), st.integers(20, 300), st.integers(1, 9)).filter(lambda row: row[0] != row[1])


@given(st.lists(ROW, min_size=1, max_size=7), st.integers(0, 30))
def test_steps_balance_keep_the_approach_and_never_beat_the_target(rows, dt_min):
    problem = Problem([Stream(f"S{index}", *row) for index, row in enumerate(rows)])
    diagram = step_diagram(problem, dt_min)
    recovered = sum(match.duty for match in diagram.matches)
    assert recovered + diagram.hot_utility == pytest.approx(sum(s.duty for s in problem.cold_streams), abs=1e-2)
    assert recovered + diagram.cold_utility == pytest.approx(sum(s.duty for s in problem.hot_streams), abs=1e-2)
    assert diagram.hot_utility >= hentk.targets(problem, dt_min).hot_utility - 1e-2
    assert all(min(m.hot_in - m.cold_out, m.hot_out - m.cold_in) > -1e-6 for m in diagram.matches)
