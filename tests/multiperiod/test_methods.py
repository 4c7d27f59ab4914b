"""The sequential, simultaneous, ALMTD and hybrid methods, on problems small enough to reason about."""

import sys
from threading import Event

import pytest

import hentk
from hentk import CostLaw, InfeasibleError, InputError, Network, Period, Problem, Restrictions, Stream, Unit, Utility
from hentk.multiperiod import mend, operating_table
from hentk.multiperiod.simultaneous import utility_bounds

METHODS = ["sequential", "simultaneous", "almtd", "hybrid"]
UTILITIES = [Utility("HU", "hot", 300, 300, h=1, price=100), Utility("CU", "cold", 10, 20, h=1, price=10)]
HOT, COLD = Stream("H", 200, 60, cp=20, h=1), Stream("C", 50, 150, cp=20, h=1)
FIRST = Network([Unit("X", "H", "C", 2000), Unit("K", "H", "CU", 800)], {"H": ["X", "K"], "C": ["X"]})  # 80 m² in X


def plant(*periods, **more):
    periods = [Period(f"p{index}", streams, index + 1) for index, streams in enumerate(periods)]
    return Problem(periods=periods, utilities=UTILITIES, emat=5, cost=CostLaw(1000, 100, 0.8), **more)


def solve(problem, method, **options):
    return hentk.synthesise(problem, method, **{"effort": 4, "stages": 2, "progress": False} | options)


def adapted(problem, model):
    return solve(problem, "sequential", model=model, period="p0", start=FIRST)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_obvious_network_without_the_search(method, monkeypatch):
    monkeypatch.setitem(sys.modules, "hentk.search.driver", None)
    problem = plant([HOT, COLD], [HOT, COLD.scaled(0.8)])
    units = [Unit("X", "H", "C", [2000, 1600]), Unit("K", "H", "CU", [800, 1200])]
    design = solve(problem, method)
    assert design.method == method
    assert design.tac == pytest.approx(hentk.rate(problem, FIRST.replace(units=units)).tac, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_absent_boiling_and_curved_streams_and_a_forbidden_match(method):
    curved = Stream.from_polynomial("$C", 50, 150, flow=10, coefficients=[1, 0.01], h=1)
    boiler = Stream("ไอ", 90, 90, kind="cold", duty=500, h=1)
    problem = plant(
        [HOT, curved], [HOT.scaled(1.1), curved, boiler], restrictions=Restrictions(forbidden=[("H", "ไอ")])
    )
    design = solve(problem, method, effort=2)
    assert design.problem == problem and design.heat_recovery == pytest.approx(2000, rel=1e-4)
    assert [unit.duty for unit in design.network.units if unit.cold == "ไอ"] == [pytest.approx((0, 500))]


def test_model_a_keeps_the_area_and_finds_the_utilities_that_change_kind(tmp_path):
    problem = plant([HOT, COLD], [HOT.replace(t_supply=230), COLD], [HOT.replace(t_target=120), COLD.scaled(1.5)])
    design = adapted(problem, "A")
    assert operating_table(design).loc["X"]["area_needed"].tolist() == pytest.approx([80] * 3, rel=1e-4)
    # NTU = 2 in balanced counterflow passes two thirds of the 180 K between the inlets.
    assert design.problem.stream("C", "p1").t_target == pytest.approx(170, abs=0.01)
    duties = {(unit.hot, unit.cold): unit.duty for unit in design.network.units}
    assert duties["C recool", "CU"] == pytest.approx((0, 400, 0), abs=0.1)
    assert duties["HU", "H reheat"][2] == pytest.approx(duties["H", "C"][2] - 1600)
    assert duties["HU", "C"][2] > 0
    assert sum("this hot stream needs a heater" in note for note in design.notes) == 1
    design.save(tmp_path / "a.json")
    assert hentk.load(tmp_path / "a.json").tac == pytest.approx(design.tac)


def test_model_a_bypasses_only_where_the_approach_forces_it():
    design = adapted(plant([HOT, COLD], [HOT.scaled(0.2), COLD]), "A")
    assert design.rating.states["X"][1].approach == pytest.approx(5, abs=1e-3)
    assert any("bypassed on H to C" in note for note in design.notes)


def test_b_and_c_each_minimise_their_own_measure():
    units = [Unit("X", "H", "C", 1600), Unit("K", "H", "CU", 1200), Unit("F", "HU", "C", 400)]
    start = Network(units, {"H": ["X", "K"], "C": ["X", "F"]})
    problem = plant([HOT, COLD], [HOT.scaled(1.2), COLD.scaled(1.3)])
    squares, added = {}, {}
    for model in "BC":
        design = solve(problem, "sequential", model=model, period=0, start=start)
        changes = [new.area - old.area for old, new in design.rating.states.values()]
        squares[model], added[model] = sum(c**2 for c in changes), sum(max(c, 0) for c in changes)
        assert design.network.by_name.keys() == {"X", "K", "F"}
    assert squares["B"] < squares["C"] and added["C"] < added["B"]


@pytest.mark.parametrize("model", "AC")
@pytest.mark.parametrize("later", [[HOT.replace(t_supply=140), COLD], [Stream("H", 50, 40, 20), COLD], [COLD]])
def test_a_heater_is_added_where_no_area_would_do(model, later):
    design = adapted(plant([HOT, COLD], later), model)
    (heater,) = (unit for unit in design.network.units if unit.cold == "C" and unit.hot == "HU")
    assert heater.duty[0] == 0 < heater.duty[1]


def test_every_starting_period_is_tried_and_the_cheapest_returned():
    design = solve(plant([HOT, COLD], [HOT.replace(t_supply=150), COLD]), "sequential")
    (other,) = design.alternatives
    assert {design.details["period"], other.details["period"]} == {"p0", "p1"} and design.tac <= other.tac


def test_the_utility_bounds_are_the_target_at_no_approach_and_no_recovery():
    assert utility_bounds(plant([HOT.replace(t_supply=140), COLD]), 0) == {"heater": (400, 2000), "cooler": (0, 1600)}


def test_the_milp_is_exact_where_the_almtds_are():
    problem = plant([HOT.replace(t_target=100), COLD], [HOT.replace(t_target=100).scaled(0.5), COLD.scaled(0.5)])
    design = solve(problem.replace(cost=CostLaw(1000, 100)), "almtd", effort=1, hrat=10)
    assert design.details["milp"]["estimate"] == pytest.approx(1000 + 100 * 80) == design.tac


@pytest.mark.parametrize("method", METHODS)
def test_a_stopped_run_says_that_it_found_nothing(method):
    stop = Event()
    stop.set()
    with pytest.raises(InfeasibleError, match="allow more time"):
        solve(plant([HOT, COLD], [HOT, COLD.scaled(0.8)]), method, stop=stop)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("sequential", {"model": "D"}, "one of A, B, C"),
        ("sequential", {"period": "winter"}, "no period 'winter'"),
        ("sequential", {"start": FIRST}, "say which"),
        ("almtd", {"start": FIRST}, "takes no start"),
        ("almtd", {"hrat": -1}, "hrat must be positive"),
        ("hybrid", {"dt_min": -1}, "dt_min"),
        ("simultaneous", {"stages": 50_000}, "fewer stages"),
    ],
)
def test_bad_options_are_refused(method, options, message):
    with pytest.raises(InputError, match=message):
        solve(plant([HOT, COLD], [HOT, COLD]), method, **options)


def test_the_hybrid_methods_second_solution_gives_up_a_unit():
    small = Stream("S", 180, 100, cp=1, h=1)
    problem = plant([HOT, small, COLD.scaled(2)], [HOT.scaled(0.9), small, COLD.scaled(2)])
    first = solve(problem.replace(cost=CostLaw(10, 100, 1)), "hybrid", second=True, effort=8)
    (second,) = first.alternatives
    assert len(second.network.units) < len(first.network.units)
    assert second.tac > first.tac and second.problem == first.problem and second.method == "hybrid"


@pytest.mark.parametrize("cold", [COLD, Stream("C", 50, 190, cp=20, h=1)], ids=["two units", "one unit"])
def test_the_hybrid_method_says_when_there_is_no_second_solution(cold):
    first = solve(plant([HOT, cold], [HOT, cold]), "hybrid", second=True)
    assert not first.alternatives and "No second solution" in first.notes[-1]


def test_mending_keeps_the_duties_that_still_work_and_sizes_the_units_again():
    curved = Stream.from_segments("H", [(200, 130, 2100), (130, 60, 700)], h=1)  # leaves X at 133.3 °C, not 100
    design = hentk.rate(plant([HOT, COLD]), FIRST, area_method="lmtd")
    mended = mend(design, plant([curved, COLD]))
    assert mended.mean_duties == pytest.approx(design.mean_duties, rel=1e-5) and len(mended.notes) == 1
    assert mended.areas["X"] == pytest.approx(2000 / 0.5 / 65.254, rel=1e-4)


def test_mending_backs_off_to_the_approach_and_adds_the_missing_heater():
    curved = Stream.from_segments("H", [(200, 130, 350), (130, 60, 2450)], h=1)
    design = hentk.rate(plant([HOT, COLD]), FIRST)
    # At the corner H is at 130 °C, so C may be at 125 °C there: 75 K x 20 kW/K below it, and 350 kW above.
    mended = mend(design, plant([curved, COLD]))
    assert mended.mean_duties == pytest.approx({"X": 1850, "K": 950, "HU1": 150}, rel=2e-3)
    assert "X by -15" in mended.notes[1] and mended.notes[2] == "Units added: HU1 (HU to C)."


def test_mending_refuses_other_periods_and_reports_what_no_unit_can_cure():
    design = hentk.rate(plant([HOT, COLD]), FIRST)
    with pytest.raises(InputError, match="the problem has p0, p1"):
        mend(design, plant([HOT, COLD], [HOT, COLD]))
    with pytest.raises(InputError, match="takes a Design"):
        mend(FIRST, design.problem)
    with pytest.raises(InfeasibleError, match="C cannot be brought"):
        mend(design, plant([HOT, COLD.scaled(2)], restrictions=Restrictions(forbidden=[("HU", "C")])))
