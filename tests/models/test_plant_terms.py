"""Every method but the search keeps a plant's terms, or refuses them by name."""

import pytest

import hentk
from hentk import InputError, MatchCost, Network, Period, Problem, Restrictions, Shells, Stream, Unit, Utility, rate
from hentk.models.polish import polish
from hentk.multiperiod import check_conditions
from hentk.pinch_design import HandDesign
from hentk.rerating import rerate

HIGH, WATER = Utility("HP", "hot", 220, 220, price=150), Utility("CW", "cold", 15, 15, price=10)
LOW = Utility("LP", "hot", 150, 150, price=40, limit=200)
CAPPED = Problem(
    [Stream("A", 100, 40, cp=2), Stream("C", 30, 130, cp=10)], [HIGH, LOW, WATER], cost=hentk.CostLaw(100, 50)
)
SOFT = Problem([Stream("Flue", 300, 30, cp=5, soft=True), Stream("Feed", 20, 150, cp=3)])
MULTIPERIOD = ["sequential", "simultaneous", "almtd", "hybrid"]
METHODS = ["pinch", "minlp", *MULTIPERIOD]


def solved(problem, method, **options):
    design = hentk.synthesise(problem, method, effort=5, progress=False, **options)
    assert design.rating.breaches == ()
    return design


@pytest.mark.parametrize("method", METHODS)
def test_limits_and_soft_streams(method):
    assert solved(CAPPED, method).utility_loads["LP"] == pytest.approx(200, rel=1e-4)
    design = solved(SOFT, method)
    assert [(unit.hot, round(unit.duty[0])) for unit in design.network.units] == [("Flue", 390)]


@pytest.mark.parametrize("method", ["pinch", "minlp"])
def test_phase_changes_exactly_dt_min_apart_are_matched(method):
    effects = [Stream("V", 70.1, 70.1, kind="hot", duty=2000), Stream("B", 60.1, 60.1, kind="cold", duty=2000)]
    assert hentk.targets(Problem(effects)).hot_utility == 0
    assert solved(Problem(effects), method).tac == pytest.approx(83_212, abs=1)


@pytest.mark.parametrize("method", MULTIPERIOD)
def test_utilities_by_period(method):
    streams = [Stream("Product", 80, 25, cp=10), Stream("Feed", 40, 70, cp=5)]
    periods = [Period("winter", streams), Period("summer", streams, utilities={"CW": {"t_supply": 28, "t_target": 28}})]
    utilities = [HIGH, WATER, Utility("chilled", "cold", 5, 10, price=150)]
    design = solved(Problem(periods=periods, utilities=utilities, cost=hentk.CostLaw(100, 10)), method)
    assert [bought["chilled"] for bought in design.rating.bought] == pytest.approx([0, 130], abs=0.1)


def test_carbon_and_match_costs_steer_the_minlp():
    fuels = [HIGH.replace(name="coal", price=50, co2=0.4), HIGH.replace(name="wood", price=100)]
    problem = Problem([Stream("C", 30, 130, cp=10)], fuels)
    for changes, fuel in (
        ({}, "coal"),
        ({"carbon_price": 50}, "wood"),
        ({"match_costs": [MatchCost("coal", fixed=1e6)]}, "wood"),
    ):
        assert [unit.hot for unit in solved(problem.replace(**changes), "minlp").network.units] == [fuel]


@pytest.mark.parametrize(("method", "options"), [("pinch", {}), ("minlp", {}), ("minlp", {"mixing": "non-isothermal"})])
@pytest.mark.parametrize("rules", [{"min_duty": 150}, {"min_fraction": 0.3, "max_overshoot": 0}])
def test_rules_bind_the_methods(method, options, rules):
    streams = [Stream("H", 200, 60, cp=10), Stream("C1", 50, 195, cp=8), Stream("C2", 50, 190, cp=2)]
    free = Problem(streams, cost=hentk.CostLaw(0, 5))
    bound = free.replace(restrictions=Restrictions(**rules))
    assert rate(bound, solved(free, method, **options)).rating.breaches
    assert solved(bound, method, **options).heat_recovery > 1000


@pytest.mark.parametrize("method", METHODS)
def test_what_a_method_cannot_keep_is_refused_by_name(method):
    oil = Utility("Oil", "hot", 300, 200, outlet="free")
    with pytest.raises(InputError, match="outlet of Oil"):
        solved(CAPPED.replace(utilities=[oil, WATER]), method)
    if method == "pinch":
        assert all(unit.shells for unit in solved(CAPPED.replace(shells=Shells()), method).network.units)
    else:
        with pytest.raises(InputError, match="cannot take shells"):
            solved(CAPPED.replace(shells=Shells()), method)


def test_other_refusals():
    with pytest.raises(InputError, match="model A cannot take the limit on LP"):
        solved(CAPPED, "sequential", model="A")
    with pytest.raises(InputError, match="soft target of Flue"):
        HandDesign(SOFT)
    with pytest.raises(InputError, match="infinite area"):
        solved(SOFT.replace(emat=0), "pinch")


def test_the_pinch_method_designs_for_duties_far_apart():
    rows = [("H1", 170, 70, 1e5), ("H2", 150, 50, 1e-5), ("C1", 40, 140, 1e5), ("C2", 30, 130, 1e-5)]
    design = solved(Problem([Stream(*row) for row in rows]), "pinch")
    assert design.heat_recovery == pytest.approx(1e7)
    assert "too small beside the other streams" in design.notes[0]


def two_levels(low):
    units = [Unit("E", "A", "C", 120), Unit("L", "LP", "C", low), Unit("P", "HP", "C", 880 - low)]
    return Network(units, {"A": ["E"], "C": ["E", "L", "P"]})


def test_the_polish_keeps_limits_and_rules():
    assert polish(rate(CAPPED, two_levels(100))).utility_loads["LP"] == pytest.approx(200, rel=1e-5)
    problem = CAPPED.replace(utilities=[HIGH, LOW.replace(limit=850), WATER], restrictions=Restrictions(min_duty=100))
    assert polish(rate(problem, two_levels(100))).utility_loads["HP"] == pytest.approx(100, rel=1e-4)


def test_operation_keeps_limits_and_lets_soft_streams_stop_short():
    design, (hot, cold) = rate(CAPPED, two_levels(200)), CAPPED.streams
    assert check_conditions(design, [hot, cold.replace(t_supply=25, t_target=120)]).design.utility_loads[
        "LP"
    ] == pytest.approx(200, rel=1e-5)
    verdict = check_conditions(design, CAPPED.replace(utilities=[HIGH.replace(limit=600), LOW, WATER]))
    assert "HP is at its limit, 600 kW" in verdict.table.reason.tolist()
    flue, feed = SOFT.streams
    design = rate(SOFT, Network([Unit("E", "Flue", "Feed", 390)], {"Flue": ["E"], "Feed": ["E"]}))
    assert check_conditions(design, [flue, feed.scaled(0.5)]).design.heat_recovery == pytest.approx(195)
    assert rerate(design, SOFT.replace(streams=[flue, feed.scaled(2)])).heat_recovery == pytest.approx(780)
