"""Targets under a real plant's terms, against values worked by hand and a transport model."""

import random

import numpy as np
import pytest
from scipy.optimize import linprog

import hentk
from hentk import InfeasibleError, InputError, MatchCost, Period, Problem, Restrictions, Shells, Stream, Utility
from hentk.targeting import place_utilities, supertargets
from hentk.targeting.reach import check_reach

WATER = Utility("CW", "cold", 15, 15, price=10)
FEED = Stream("Feed", 320, 450, cp=20)


def flue(outlet, **more):
    return Utility("Flue gas", "hot", 1100, 180, price=220, outlet=outlet, **more)


def test_a_soft_stream_needs_no_utility():
    problem = Problem([Stream("Flue", 300, 30, cp=5, soft=True), Stream("Feed", 20, 150, cp=3)])
    found = hentk.targets(problem)
    assert (found.hot_utility, found.cold_utility, found.heat_recovery) == pytest.approx((0, 0, 390))
    assert place_utilities(problem).cost == 0
    assert supertargets(problem).units == 1
    assert hentk.targets(Problem(problem.streams[:1])).cold_utility == 0


def transported(streams, dt_min):
    """The minimum utilities, by sending heat between slices 5 K wide."""
    slices = [
        (s, t - dt_min * s.is_hot)
        for s in streams
        for t in np.arange(min(s.t_supply, s.t_target), max(s.t_supply, s.t_target), 5)
    ]
    pairs = [
        (i, j)
        for i, (a, high) in enumerate(slices)
        for j, (b, low) in enumerate(slices)
        if a.is_hot and not b.is_hot and high >= low
    ]
    rows = np.array([[k in pair for pair in [*pairs, ()]] for k in range(len(slices))], float)
    firm, heat = np.array([not s.soft for s, _ in slices]), np.array([5 * s.cp for s, _ in slices])
    left = (heat - rows @ linprog(-(firm @ rows), rows, heat).x) * firm
    return [sum(q for q, (s, _) in zip(left, slices, strict=True) if s.is_hot == hot) for hot in (False, True)]


@pytest.mark.parametrize("seed", range(20))
def test_soft_targets_agree_with_a_transport_model(seed):
    draw = random.Random(seed)
    streams = [
        Stream(f"S{n}", *draw.sample(range(40, 130, 5), 2), cp=draw.uniform(1, 5), soft=n % 2 == 1) for n in range(6)
    ]
    problem, expected = Problem(streams), transported(streams, 10)
    placed = place_utilities(problem)
    for found in (hentk.targets(problem), placed):
        assert [found.hot_utility, found.cold_utility] == pytest.approx(expected, abs=1e-5)
    assert sum(s.duty if s.is_hot else -s.duty for s in placed.streams) == pytest.approx(0, abs=1e-5)
    assert supertargets(problem).area > 0


def test_a_soft_stream_may_stop_while_it_condenses():
    vapour = Stream.from_segments("V", [(150, 100, 50), (100, 100, 900), (100, 60, 80)], soft=True)
    used = hentk.targets(Problem([vapour, Stream("C", 20, 80, cp=5)])).period().streams[0]
    assert (used.t_target, used.duty) == pytest.approx((100, 300))


def test_a_limit_moves_load_to_the_next_level():
    low = Utility("LP", "hot", 150, 150, price=40, limit=200)
    streams = [Stream("A", 100, 40, cp=2), Stream("C", 30, 130, cp=10)]
    placed = place_utilities(Problem(streams, [Utility("HP", "hot", 220, 220, price=150), low, WATER]))
    assert placed.duties == pytest.approx({"HP": 680, "LP": 200, "CW": 0})
    with pytest.raises(InfeasibleError, match=r"limit on 'LP' \(200 kW\)"):
        check_reach(Problem(streams, [low, WATER]))
    check_reach(Problem(streams, [low.replace(limit=880), WATER]))


def test_flue_gas_is_paid_for_down_to_its_target():
    placed = place_utilities(Problem([FEED], [flue("vented")]))
    row = placed.table.loc["Flue gas"]
    assert (row.duty, row.t_out, row.bought) == pytest.approx((2600, 330, 2600 * 920 / 770))
    assert placed.cost == pytest.approx(220 * 2600 * 920 / 770)
    placed = place_utilities(Problem([FEED], [flue("free")]))
    assert (placed.cost, placed.utility_streams[0].t_target) == pytest.approx((220 * 2600, 330), rel=1e-6)


def test_reach_follows_the_terms():
    check_reach(Problem([FEED], [flue("vented")]))
    check_reach(Problem([FEED.replace(soft=True)], [WATER]))
    with pytest.raises(InputError, match="set its outlet to 'vented'"):
        check_reach(Problem([FEED], [flue("fixed")]))
    with pytest.raises(InfeasibleError, match="limit"):
        check_reach(Problem([FEED], [flue("vented", limit=3000)]))  # the stack loss counts
    with pytest.raises(InputError, match="min_duty"):
        check_reach(Problem([FEED], restrictions=Restrictions(min_duty=3000)))
    product = [Stream("Product", 80, 25, cp=10)]
    summer = Period("summer", product, utilities={"CW": {"t_supply": 28, "t_target": 35}})
    with pytest.raises(InputError, match=r"period 'summer'.*'CW' is at 28"):
        check_reach(Problem(periods=[Period("winter", product), summer], utilities=[WATER]))


def test_a_carbon_price_changes_the_fuel():
    fuels = [Utility("coal", "hot", 500, 500, price=50, co2=0.4), Utility("wood", "hot", 500, 500, price=100, co2=0)]
    problem = Problem([FEED], fuels, hours=5000)
    assert place_utilities(problem).co2 == pytest.approx(2600 * 0.4 * 5)
    assert place_utilities(problem.replace(carbon_price=24)).cost == pytest.approx(2600 * 98)
    assert place_utilities(problem.replace(carbon_price=26)).duties == pytest.approx({"coal": 0, "wood": 2600})


def test_a_level_of_kind_both_is_raised_in_targets_and_split_in_networks():
    problem = Problem([Stream("H", 260, 60, cp=1)], [Utility("LP", "both", 150, 150, price=50), WATER])
    assert place_utilities(problem).duties == pytest.approx({"LP": -100, "CW": 100})
    design = hentk.rate(problem, hentk.Network([hentk.Unit("K", "H", "CW", 200)], {"H": ["K"]}))
    assert design.problem.kinds == {"H": "hot", "LP": "hot", "LP (raised)": "cold", "CW": "cold"}
    assert "each charged at its price" in design.warnings[0]


def test_capital_targets_take_shells_and_refuse_match_costs():
    problem = Problem([Stream("H", 150, 50, cp=2, h=1), Stream("C", 30, 130, cp=2, h=1)])
    found = supertargets(problem.replace(shells=Shells(max_area=2)))
    assert 20 / 0.95 < found.area < 20 / 0.75
    assert found.shells == np.ceil(found.area / 2)
    assert found.capital_cost == pytest.approx(8000 + found.shells * 500 * (found.area / found.shells) ** 0.75)
    with pytest.raises(InputError, match="match_costs"):
        supertargets(problem.replace(match_costs=[MatchCost("H", factor=2)]))
