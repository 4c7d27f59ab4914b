import numpy as np
import pytest
from scipy.integrate import quad

import hentk
from hentk import InputError, Period, Problem, Restrictions, Stream, Utility
from tests.plants import four_streams


def test_cp_duty_and_flow_describe_the_same_stream():
    ways = [{"cp": 6}, {"duty": 600}, {"flow": 2, "specific_heat": 3}]
    for stream in (Stream("H", 150, 50, **way) for way in ways):
        assert stream.duty == pytest.approx(600)
        assert stream.curve.temperature(150) == pytest.approx(125)


@pytest.mark.parametrize("ends", [(300, 40), (40, 300)])
def test_a_polynomial_curve_inverts_its_own_integral(ends):
    stream = Stream.from_polynomial("S", *ends, flow=5, coefficients=[1.5, 4e-3, -6e-6])
    for t in (60, 170, 290):
        heat = abs(quad(lambda x: 5 * (1.5 + 4e-3 * x - 6e-6 * x * x), ends[0], t)[0])
        assert stream.curve.heat(t) == pytest.approx(heat)
        assert stream.curve.temperature(heat) == pytest.approx(t, abs=1e-7)
    heats, temperatures = stream.curve.knots(0.01)
    between = np.linspace(0, stream.duty, 999)
    assert np.abs(np.interp(between, heats, temperatures) - stream.curve.temperature(between)).max() < 0.0105


def test_a_condensing_segment_holds_its_temperature():
    stream = Stream.from_segments("vapour", [(150, 100, 50), (100, 100, 900), (100, 60, 80)])
    assert stream.curve.temperature([25, 500, 990, 1050]) == pytest.approx([125, 100, 80, 50])
    assert stream.scaled(2).duty == pytest.approx(2060)


def test_measured_points_are_joined_by_straight_lines():
    assert Stream.from_points("C", 20, 100, flow=2, points=[(100, 3), (0, 2)]).duty == pytest.approx(2 * 2.6 * 80)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cp": -1}, "'S': cp must be positive"),
        ({"cp": "x"}, "'S': cp must be a number"),
        ({"cp": float("nan")}, "finite"),
        ({"flow": -2, "specific_heat": 2}, "'S': flow must be positive"),
        ({}, "needs a cp"),
        ({"cp": 2, "duty": 900}, "given as 900 kW.*200 kW"),
        ({"cp": 2, "kind": "cold"}, "marked cold but cools"),
        ({"flow": 1, "cp_pieces": [(50, 90, [2]), (100, 150, [2])]}, "'S'.*gap from 90 to 100"),
        ({"flow": 1, "cp_pieces": [(50, 110, [2]), (100, 150, [2])]}, "'S'.*overlap from 100 to 110"),
        ({"flow": 1, "cp_pieces": [(50, 150, [9.9, -0.2, 0.001])]}, "'S': Cp must be positive.*at 100 °C"),
    ],
)
def test_a_bad_stream_is_named_with_its_fault(arguments, message):
    with pytest.raises(InputError, match=message):
        Stream("S", 150, 50, **arguments)


def test_defaults_are_reported_and_follow_the_streams():
    problem = Problem([Stream("H", 150, 10, cp=2), Stream("C", 40, 120, cp=3)])
    said = " ".join(problem.assumptions)
    assert all(word in said for word in ("approach", "Cost of a unit", "Film coefficient", "Refrigerant"))
    hotter = problem.replace(streams=[Stream("H", 150, 60, cp=2), Stream("C", 40, 400, cp=3)], emat=15)
    assert hotter.utilities[0].t_supply >= 415
    assert "approach" not in " ".join(hotter.assumptions)
    assert not four_streams().assumptions


def test_periods_must_agree_on_their_streams():
    hot, cold = Stream("H1", 150, 50, cp=2), Stream("C1", 40, 120, cp=3)
    with pytest.raises(InputError, match="'winter' has 'H 1' where period 'summer' has 'H1'"):
        Problem(periods=[Period("summer", [hot, cold]), Period("winter", [hot.replace(name="H 1"), cold])])
    with pytest.raises(InputError, match="'H1' is hot in period 'summer' but cold"):
        Problem(periods=[Period("summer", [hot]), Period("winter", [cold.replace(name="H1")])])
    with pytest.raises(InputError, match="'winter': duration must be positive"):
        Period("winter", [hot], 0)
    spare = Period("winter", [hot.replace(name="spare"), cold], 3, absent=["H1"])
    assert Problem(periods=[Period("summer", [hot, cold]), spare]).weights == (0.25, 0.75)


def test_restrictions_must_name_what_exists():
    with pytest.raises(InputError, match="'C1' is not a hot stream"):
        four_streams(restrictions=Restrictions(forbidden=[("C1", "H1")]))
    with pytest.raises(InputError, match="both forbidden and required"):
        Restrictions(forbidden=[("H1", "C1")], required=[("H1", "C1")])


@pytest.mark.parametrize(
    ("utilities", "message"),
    [
        ([Utility("steam", "hot", 85, 85), Utility("water", "cold", 10, 15)], "'C2'.*hot enough.*150 °C or hotter"),
        ([Utility("steam", "hot", 200, 200), Utility("air", "cold", 95, 99)], "'H2'.*cold enough.*20 °C or colder"),
        ([Utility("oil", "hot", 300, 25), Utility("water", "cold", 10, 15)], "'C2'.*'oil'.*leaves at 90 °C or hotter"),
        ([Utility("steam", "hot", 200, 200), Utility("air", "cold", 5, 165)], "'H2'.*'air'.*at 140 °C or colder"),
        ([Utility("water", "cold", 10, 15)], "there is no hot utility"),
    ],
)
def test_a_target_out_of_reach_is_named(utilities, message):
    with pytest.raises(InputError, match=message):
        hentk.synthesise(four_streams(utilities=utilities))


def test_too_many_streams_are_refused_at_once():
    with pytest.raises(InputError, match="501 streams; the limit for synthesis is 500"):
        hentk.synthesise(Problem(Stream(f"S{n}", 150, 50, cp=1) for n in range(501)))
