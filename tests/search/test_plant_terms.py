import math
from pathlib import Path

import pytest
from scipy.optimize import minimize_scalar

import hentk
from hentk import CostLaw, InfeasibleError, MatchCost, Period, Problem, Restrictions, Shells, Stream, Utility
from hentk.network.design import rate_strictly
from hentk.problem import RetrofitTerms
from hentk.search import RetrofitBasis
from hentk.search.engine import Engine
from hentk.search.parts import Part, Pool
from tests.plants import four_streams, random_plant

INPUTS = Path(__file__).parents[1] / "io" / "inputs"


def search(problem, effort=1000, **options):
    return hentk.synthesise(problem, "search", effort=effort, progress=False, **options)


def annealed(engine, seed=0):
    engine.load(None, seed)
    engine.anneal(200, 0.05 * engine.unit_capital)
    return engine.polish()


@pytest.mark.parametrize("seed", range(60))
def test_the_kernel_keeps_every_term_and_costs_it_as_the_rating_does(seed):
    problem, area_method = random_plant(seed), ("integrated", "lmtd", "chen")[seed % 3]
    engine = Engine(problem, area_method)
    design = rate_strictly(problem, annealed(engine, seed), area_method=area_method)
    assert engine.cost == pytest.approx(design.tac, rel=2e-4, abs=1)


@pytest.mark.parametrize("seed", range(20))
def test_the_terms_hold_in_a_retrofit(seed):
    problem = random_plant(seed)
    old = search(problem.replace(restrictions=Restrictions(), cost=CostLaw(30_000, 2000, 0.8)), 100)
    existing = old.network.replace(units=[u.replace(installed_area=old.areas[u.name]) for u in old.network.units])
    basis = RetrofitBasis(existing, 0.3, RetrofitTerms(repipe=500, resequence=200))
    design = rate_strictly(problem, annealed(Engine(problem, "integrated", basis)))
    for unit in design.network.units:
        if unit.name in existing.by_name:
            assert unit.shells == existing.unit(unit.name).shells
        else:
            assert bool(unit.shells) == bool(problem.shells)


def test_the_polish_keeps_a_small_unit_that_the_approach_needs():
    assert not search(random_plant(133), 500).rating.breaches


def test_a_fouled_unit_is_sized_with_its_fouling():
    problem = four_streams()
    network = search(problem).network
    fouled = network.replace(units=[unit.replace(fouling=3.0) for unit in network.units])
    engine = Engine(problem, "integrated")
    engine.load(fouled)
    assert engine.cost == pytest.approx(hentk.rate(problem, engine.polish()).tac, rel=1e-4)
    assert {unit.fouling for unit in engine.network().units} == {3.0}


def test_a_vented_outlet_balances_stack_loss_against_area():
    gas, law = Utility("gas", "hot", 600, 100, h=0.05, price=30, outlet="vented"), CostLaw(0, 400, 0.9)

    def tac(outlet):
        ends = 600 - 200, outlet - 100
        area = 1000 * 21 * math.log(ends[0] / ends[1]) / (ends[0] - ends[1])
        return 30 * 1000 * 500 / (600 - outlet) + law.annual(area)

    best = minimize_scalar(tac, bounds=(110, 490))
    design = search(Problem([Stream("C", 100, 200, cp=10, h=1)], [gas], emat=10, cost=law))
    assert 150 < best.x < 450
    assert design.tac == pytest.approx(best.fun, rel=1e-7)
    assert design.network.units[0].utility_outlet[0] == pytest.approx(best.x, abs=0.1)


@pytest.mark.parametrize(("temperature", "least", "most"), [(150, 290, 290), (287, 297, 299.9)])
def test_a_free_outlet_uses_a_tenth_of_its_range_or_what_the_approach_leaves(temperature, least, most):
    oil = Utility("oil", "hot", 300, 200, h=1, price=100, outlet="free")
    boiler = Stream("C", temperature, temperature, kind="cold", duty=500, h=1)
    design = search(Problem([boiler], [oil], emat=10))
    assert least - 1e-9 <= design.network.units[0].utility_outlet[0] <= most + 1e-9
    assert design.operating_cost == pytest.approx(50_000)


def test_a_limit_is_shared_by_streams_that_never_meet():
    levels = [Utility("low", "hot", 150, 150, price=10, limit=700), Utility("high", "hot", 250, 250, price=500)]
    streams = [Stream(f"C{number}", 20, 120, cp=2) for number in range(5)]
    design = search(four_streams(streams=streams, utilities=levels), 3000)
    assert 699.99 < design.rating.bought[0]["low"] <= 700
    assert len(design.network.units) == 6


def test_a_mix_of_parts_keeps_a_limit():
    pool = Pool(2)
    for stream, cost, drawn in [(0, 1, 0.7), (0, 5, 0), (1, 1, 0.6), (1, 3, 0)]:
        pool.add({(stream, drawn): Part(cost, {stream: []}, {}, {}, drawn=(drawn,))})
    assert sorted(part.cost for part in pool.best_mix(20, 60)) == [1, 3]


def test_a_carbon_price_changes_the_fuel():
    fuels = [Utility("coal", "hot", 250, 250, price=80, co2=0.4), Utility("wood", "hot", 250, 250, price=150, co2=0)]
    problem = four_streams(streams=[Stream("C", 20, 120, cp=2)], utilities=fuels)
    assert [search(problem.replace(carbon_price=p)).network.units[0].hot for p in (20, 25)] == ["coal", "wood"]


def test_an_expensive_match_is_avoided():
    def matches(problem):
        return {(unit.hot, unit.cold) for unit in search(problem).network.units}

    assert ("H1", "C2") in matches(four_streams())
    for cost in (MatchCost("H1", "C2", factor=50), MatchCost("H1", "C2", fixed=1e5)):
        assert ("H1", "C2") not in matches(four_streams(match_costs=[cost]))


def test_a_stream_that_is_soft_in_one_period_meets_its_target_in_the_other():
    flue = Stream("flue", 300, 30, cp=5, h=1)
    periods = [Period(name, [flue.replace(soft=name == "summer")]) for name in ("summer", "winter")]
    problem = Problem(periods=periods, utilities=[Utility("water", "cold", 10, 15, price=10)])
    assert [unit.duty for unit in search(problem).network.units] == [(0, pytest.approx(1350))]


def test_the_number_of_shells_is_the_cheapest_that_holds_the_area():
    problem = Problem(
        [Stream("H", 150, 50, cp=20, h=1), Stream("C", 30, 130, cp=20, h=1)], cost=CostLaw(5000, 100, 0.6)
    )
    for rules in (Shells(0.8), Shells(0.95), Shells(0.8, 12)):
        built = problem.replace(shells=rules)
        (unit,) = (network := search(built).network).units
        assert (
            unit.shells == hentk.rate(built, network.replace(units=[unit.replace(shells=None)])).network.units[0].shells
        )


def test_shells_are_not_piled_up_under_a_linear_cost_law():
    design = search(four_streams(cost=CostLaw(500, 60, 1), shells=Shells(0.8)))
    assert min(state.correction for (state,) in design.rating.states.values()) < 0.95


def test_a_minimum_duty_makes_a_required_match_useful():
    limits = Restrictions(required=[("H2", "C2")], forbidden=[("H1", "C1")])
    problem = four_streams(cost=CostLaw(8000, 500, 0.75))
    for least in (20, 45):
        design = search(problem.replace(restrictions=limits.replace(min_duty=least)))
        assert min(unit.duty[0] for unit in design.network.units) >= least


def test_a_start_that_breaks_a_rule_is_not_returned():
    free = search(four_streams())
    least = 1.5 * min(unit.duty[0] for unit in free.network.units)
    problem = four_streams(restrictions=Restrictions(min_duty=least))
    assert not search(problem, start=free).rating.breaches


def test_a_rule_that_cannot_be_kept_is_named():
    levels = [Utility("low", "hot", 150, 150, limit=60), Utility("high", "hot", 250, 250, limit=60)]
    problem = Problem([Stream("C", 20, 120, cp=1)], levels, restrictions=Restrictions(min_duty=80))
    with pytest.raises(InfeasibleError, match="min_duty is 80|limit is 60"):
        search(problem, 300)


@pytest.mark.parametrize("gap", [10, 10 - 1e-12])
def test_phase_changes_at_the_minimum_approach_are_matched(gap):
    effects = [Stream("H", 60 + gap, 60 + gap, kind="hot", duty=2000), Stream("C", 60, 60, kind="cold", duty=2000)]
    assert [(u.hot, u.cold) for u in search(Problem(effects, emat=10), 200).network.units] == [("H", "C")]


def test_small_tables_get_their_right_answers():
    flue, capped, season, soft = (
        search(hentk.read(INPUTS / f"{name}.csv")) for name in ("flue", "utility_cap", "season", "soft_stream")
    )
    assert flue.network.units[0].utility_outlet[0] == pytest.approx(330, abs=1e-3)
    assert 199.99 < capped.rating.bought[0]["LP steam"] <= 200
    assert [bought["Chilled water"] for bought in season.rating.bought] == [pytest.approx(160), 0]
    assert (soft.hot_utility, soft.cold_utility) == (0, 0)


@pytest.mark.parametrize(
    ("case", "effort", "most"),
    [("shells_15s", 20_000, 1_745_000), ("rules_13s", 20_000, 2_600_000), ("steam_raising", 10_000, 264_235)],
)
def test_a_small_effort_reaches_good_costs(case, effort, most):
    assert search(hentk.read(case), effort).tac <= most
