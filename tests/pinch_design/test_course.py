import math

import numpy as np
import pytest

import hentk
from hentk import CostLaw, InfeasibleError, InputError, Problem, Restrictions, Stream, Utility
from hentk.models.transshipment import fewest_matches, least_utility_cost
from hentk.network.area import shell_correction
from hentk.pinch_design import HandDesign
from hentk.targeting import cost_curve, place_utilities, supertargets
from hentk.targeting.capital import shells_in_series

FOUR = Problem(
    [Stream("C1", 20, 135, 2), Stream("H1", 170, 60, 3), Stream("C2", 80, 140, 4), Stream("H2", 150, 30, 1.5)],
    [Utility("steam", "hot", 200, 200), Utility("water", "cold", 10, 15)],
    emat=10,
)
REACTORS = Problem(
    [
        Stream("C1", 20, 180, 200, h=0.6),
        Stream("H1", 250, 40, 150, h=1),
        Stream("C2", 140, 230, 300, h=0.8),
        Stream("H2", 200, 80, 250, h=0.8),
    ],
    [Utility("steam", "hot", 240, 239, h=3, price=120), Utility("water", "cold", 20, 30, h=1, price=10)],
    emat=10,
    cost=CostLaw(40000, 500, 1, 0.2638),
)
LEVELS = [
    Utility("HP", "hot", 330, 330, price=100),
    Utility("LP", "hot", 180, 180, price=50),
    Utility("CW", "cold", 10, 20, price=10),
    Utility("raised", "cold", 100, 100, price=-5),
]
NEEDS_SPLIT = Problem([Stream("H1", 150, 100, 2), Stream("H2", 140, 100, 3), Stream("C", 90, 160, 6)], emat=10)


def random_problem(seed):
    """Round temperatures make ties; every third problem has phase changes and curved streams."""
    random, streams = np.random.default_rng(seed), []
    for number in range(random.integers(2, 8)):
        ends = random.choice(np.arange(30.0, 300, 10), 2, replace=False) if seed % 2 else random.uniform(30, 300, 2)
        cp, shape, name = 10 ** random.uniform(0, 1.5), random.random() if seed % 3 == 0 else 1, f"S{number}"
        if shape < 0.2:
            streams.append(Stream(name, ends[0], ends[0], duty=50 * cp, kind=("hot", "cold")[number % 2]))
        elif shape < 0.4:
            streams.append(Stream.from_polynomial(name, *ends, flow=cp, coefficients=[1, 0.003]))
        else:
            streams.append(Stream(name, *ends, cp, latent=[(ends.mean(), 30 * cp)] if shape < 0.6 else []))
    return Problem(streams, LEVELS, emat=10)


def rules(feedback):
    return {finding.rule for finding in feedback.findings}


@pytest.fixture
def finished():
    hand = HandDesign(FOUR)
    for hot, cold, side in (("H1", "C2", None), ("H2", "C1", "above"), ("H1", "C1", None), ("H2", "C1", None)):
        assert hand.place(hot, cold, side=side)
    assert hand.finish()
    return hand


def test_utilities_fill_the_grand_composite():
    placement = place_utilities(REACTORS.replace(utilities=LEVELS))
    assert placement.duties == pytest.approx({"HP": 4500, "LP": 3000, "CW": 2000, "raised": 8000})
    assert placement.pinches == (195, 175, 145, 105)
    assert placement.hot_composite.heat[-1] == pytest.approx(placement.cold_composite.heat[-1])
    assert placement.plot()._repr_png_().startswith(b"\x89PNG")


def test_utilities_out_of_reach_or_priced_absurdly():
    with pytest.raises(InfeasibleError, match="none is hot enough.*'C2'"):
        place_utilities(REACTORS.replace(utilities=LEVELS[1:]))
    with pytest.raises(InputError, match="without end"):
        place_utilities(REACTORS.replace(utilities=[*LEVELS[:3], LEVELS[3].replace(price=-60)]))
    with pytest.raises(InputError, match="one period at a time"):
        place_utilities(hentk.read("vgo"))


def test_the_area_target_against_thin_vertical_slices():
    found = supertargets(REACTORS)
    total = found.placement.hot_composite.heat[-1]
    heats = (np.arange(20000) + 0.5) * total / 20000
    sides, resistance = [], 0.0
    for hot, curve in ((True, found.placement.hot_composite), (False, found.placement.cold_composite)):
        sides.append(t := np.interp(heats, *curve))
        own = [stream for stream in found.placement.streams if stream.is_hot == hot]
        cps = np.array([s.cp * ((t - s.t_supply) * (t - s.t_target) <= 0) for s in own])
        resistance += np.array([1 / s.h for s in own]) @ cps / cps.sum(axis=0)
    assert found.area == pytest.approx((resistance / np.subtract(*sides)).mean() * total, rel=5e-4)
    assert (found.fewest_units, found.units) == (5, 7)
    assert found.tac == pytest.approx(1e6 + 0.2638 * (7 * 40000 + 500 * found.area))


def test_targets_are_exact_where_only_one_network_exists():
    streams = [Stream("H", 150, 50, 2, h=1), Stream("C", 30, 160, 2, h=0.4)]
    problem = Problem(streams, heater_cost=CostLaw(100, 900, 0.6), emat=10)
    found, design = supertargets(problem), hentk.synthesise(problem, "pinch")
    assert (found.units, found.area, found.tac) == pytest.approx((2, design.area, design.tac))
    assert found.shells == math.ceil(shells_in_series(150, 50, 30, 130)) + 1  # the heater needs one


@pytest.mark.parametrize("ends", [(300, 100, 60, 200), (150, 50, 30, 130), (200, 150, 20, 190)])
def test_the_shells_suffice(ends):
    assert shell_correction(*ends, math.ceil(shells_in_series(*ends))) > 0.7


def test_the_cost_curve():
    curve = cost_curve(REACTORS, dt_mins=range(2, 25, 3))
    assert curve.optimum.dt_min == pytest.approx(10, abs=0.3)
    assert curve.optimum.tac < curve.table.tac.min() and curve.out_of_reach == (17, 20, 23)
    assert curve.table.area.is_monotonic_decreasing and curve.table.hot_utility.is_monotonic_increasing
    assert curve.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("seed", range(15))
def test_random_problems_agree_and_meet_their_targets(seed):
    problem = random_problem(seed)
    placement, design = place_utilities(problem), hentk.synthesise(problem, "pinch", effort=3)
    assert placement.hot_utility == pytest.approx(hentk.targets(problem).hot_utility, abs=1e-5)
    assert least_utility_cost(problem).cost == pytest.approx(placement.cost, rel=1e-6, abs=1e-3)
    assert design.operating_cost == pytest.approx(placement.cost, rel=1e-6, abs=1e-3)
    assert design.method == "pinch" and design.closest_approach > 10 - 5e-4
    hand = HandDesign.from_design(design)
    assert not hand.findings and hand.design().method == "pinch"


@pytest.mark.parametrize("solver", ["apopt", "highs"])
def test_fewest_matches(solver):
    found = fewest_matches(FOUR, solver=solver)
    assert len(found) == 6 and "cut short" not in found.method
    assert len(fewest_matches(FOUR, by_region=False, solver=solver)) == 5
    for stream in FOUR.streams:
        assert sum(m.duty for m in found.matches if stream.name in (m.hot, m.cold)) == pytest.approx(stream.duty)


def test_a_forbidden_match_costs_utility():
    barred = FOUR.replace(restrictions=Restrictions(forbidden=[("H1", "C2")]))
    assert least_utility_cost(barred).duties["steam"] == pytest.approx(150)  # C2 needs 240, and H2 has 90 for it
    assert all((match.hot, match.cold) != ("H1", "C2") for match in fewest_matches(barred).matches)
    with pytest.raises(InfeasibleError, match="restrictions"):
        hentk.synthesise(barred, "pinch", effort=2)


@pytest.mark.parametrize(("problem", "units"), [(FOUR, 6), (REACTORS, 7), (NEEDS_SPLIT, 3)])
def test_the_automatic_design_meets_the_units_target(problem, units):
    assert len(hentk.synthesise(problem, "pinch").network.units) <= units


def test_a_utility_with_a_wide_range():
    problem = hentk.read("aromatics_9s")
    design = hentk.synthesise(problem, "pinch", dt_min=10, effort=2)
    assert design.hot_utility == pytest.approx(hentk.targets(problem, 10).hot_utility)


def test_the_automatic_design_owns_up_to_a_missed_target():
    design = hentk.synthesise(Problem([Stream("H", 90, 50, 9), Stream("V", 32, 32, kind="hot", duty=5)]), "pinch")
    assert "against a target of" in design.notes[0]


def test_by_hand_to_the_target(finished):
    design = finished.design()
    assert (design.hot_utility, design.cold_utility, design.method) == (20, 60, "hand")
    assert design.exchangers.duty.tolist() == [240, 90, 90, 30, 20, 60]
    assert finished.remaining.empty and finished.undo() and not finished.is_finished
    assert finished._repr_png_().startswith(b"\x89PNG")


def test_each_broken_rule_is_told_at_once():
    hand = HandDesign(FOUR)
    assert {"cp", "cross"} <= rules(hand.place("H1", "C1", side="above"))
    hand.undo()
    assert {"cp", "approach"} <= rules(hand.place("H2", "C1", 15, side="below"))
    hand.undo()
    for pair, side in ((("H1", "C1"), ("above", "below")), (("steam", "C1"), "below"), (("H1", "water"), "above")):
        feedback = hand.place(*pair, 30, side=side)
        assert rules(feedback) == {"across", "penalty"} and repr(feedback).count("30 kW") == 3
        hand.undo()
    assert not hand.findings and not hand.network.units


def test_a_split_by_hand():
    hand = HandDesign(NEEDS_SPLIT)
    hand.split("C", [2.5, 3.5])
    assert hand.remaining.cp.tolist() == pytest.approx([2, 3, 2.5, 3.5])
    assert "cp" in rules(hand.place("H2", "C/1"))
    hand.undo()
    assert hand.place("H1", "C/1") and hand.place("H2", "C/2") and hand.finish()
    assert hand.design().hot_utility == pytest.approx(hentk.targets(NEEDS_SPLIT).hot_utility)


def test_a_split_that_runs_towards_the_pinch():
    streams = [Stream("H", 150, 60, 5), Stream("C1", 90, 140, 3), Stream("C2", 90, 140, 4)]
    hand = HandDesign(Problem(streams, emat=10))
    assert hand.split("H", [2, 3], side="above") and hand.place("H/1", "C1") and hand.place("H/2", "C2")
    assert hand.finish() and hand.design().hot_utility == pytest.approx(100)


def test_loops_and_paths(finished):
    assert finished.loops() == [("E4", "E2")]
    assert "approach" in rules(finished.break_loop(finished.loops()[0]))
    with pytest.raises(InfeasibleError, match="approach of 5"):
        finished.design()
    assert finished.paths() == [("HU1", "E2", "CU1")]
    finished.restore(finished.paths()[0])
    assert finished.design().hot_utility == pytest.approx(27.5) and len(finished.network.units) == 5


def test_optimise_from_here_leaves_the_hand_design_alone():
    hand = HandDesign(FOUR)
    hand.place("H1", "C2")
    better = hand.optimise(method="search", effort=300, progress=False)
    assert len(hand.network.units) == 1
    hand.finish()
    assert better.tac < hand.design().tac


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda hand: hand.place("H1", "C1"), "both sides"),
        (lambda hand: hand.place("C1", "H1"), "not hot"),
        (lambda hand: hand.place("H9", "C1"), "no stream"),
        (lambda hand: hand.place("H1", "C2", 500), "only 240 kW left"),
        (lambda hand: hand.place("H1", "C2/1"), "no open branch"),
        (lambda hand: hand.place("steam", "water"), "two utilities"),
        (lambda hand: hand.split("C2", [1]), "two shares"),
        (lambda hand: hand.undo(), "nothing to undo"),
        (lambda hand: hand.design(), "not ticked off"),
    ],
)
def test_bad_steps(step, message):
    with pytest.raises(InputError, match=message):
        step(HandDesign(FOUR))


def test_bad_routes(finished):
    with pytest.raises(InputError, match="not a loop or a path"):
        finished.shift(["E1", "E2"], 5)
    with pytest.raises(InputError, match="E4 has only 30 kW"):
        finished.shift(["E4", "E2"], -31)
