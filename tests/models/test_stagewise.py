"""The stage-wise MINLP, its two forms for a varying Cp, and the polish."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hentk
from hentk import (
    Branch,
    CostLaw,
    InfeasibleError,
    InputError,
    Network,
    Period,
    Problem,
    Restrictions,
    Split,
    Stream,
    TemperatureStep,
    Unit,
    Utility,
)
from hentk.models import solver, stagewise
from hentk.models.curves import temperature
from hentk.models.partitioned import add_weighted_cp_balances, weighted_cp
from hentk.models.polish import polish
from hentk.models.superstructure import Match, duties_of, network_from, places
from hentk.network.structure import layout, width

FOUR = hentk.read("yee_grossmann_4s_synheat")
CRUDE = hentk.read("preheat_3_partitions")
BEST = [("H1", "C1", 1), ("H1", "C2", 2), ("H2", "C1", 2), ("HU", "C1"), ("H1", "CU"), ("H2", "CU")]
CHEAP = CostLaw(fixed=100, area=5)
UTILITIES = [Utility("HU", "hot", 400, 400, h=1, price=100), Utility("CU", "cold", 5, 10, h=1, price=10)]


def minlp(problem, **options):
    return hentk.synthesise(
        problem, "minlp", **{"stages": 2, "effort": 8, "strategy": "steps", "progress": False} | options
    )


def pairs(design):
    return {(unit.hot, unit.cold) for unit in design.network.units}


def test_yee_and_grossmann_s_optimum():
    design = minlp(FOUR, area_method="chen", effort=30)
    assert design.tac == pytest.approx(154_995.5, abs=1)
    assert design.method == "minlp"


def test_branch_and_bound_leaves_out_what_does_not_pay():
    design = minlp(FOUR, area_method="chen", matches=[*BEST, ("H2", "C2", 1)], strategy="branch", effort=100)
    assert design.tac == pytest.approx(154_995.5, abs=1)
    assert len(design.network.units) == 6


def test_non_isothermal_mixing_is_cheaper_on_a_split():
    start = hentk.read_network("preheat_3_partitions.published")
    costs = [
        minlp(CRUDE, stages=3, start=start, effort=1, area_method="chen", mixing=mixing).tac
        for mixing in ("isothermal", "non-isothermal")
    ]
    assert costs == pytest.approx([6_543_942, 6_538_293], abs=30)


def test_restrictions_are_kept():
    limits = Restrictions(forbidden=[("H1", "C1")], required=[("H2", "C2")], max_units=5, max_branches=1)
    design = minlp(FOUR.replace(restrictions=limits), effort=15)
    assert ("H2", "C2") in pairs(design) and ("H1", "C1") not in pairs(design)
    assert len(design.network.units) <= 5 and max(map(width, design.network.paths.values())) == 1


def test_no_feasible_network_is_an_error():
    with pytest.raises(InfeasibleError, match="C1 cannot be brought to its target"):
        minlp(FOUR, matches=[match for match in BEST if match != ("HU", "C1")], effort=2)


def test_the_cheaper_utility_is_used_as_far_as_it_reaches():
    low = Utility("LP", "hot", 150, 150, h=1, price=20)
    problem = Problem([Stream("<b>$ไทย", 50, 200, cp=10, h=1)], [*UTILITIES, low], emat=10, cost=CHEAP)
    assert minlp(problem, strategy="auto").costs.amount[["LP", "HU"]].tolist() == pytest.approx([900, 600])


def test_streams_at_one_temperature():
    streams = [Stream("vapour", 150, 150, kind="hot", duty=1000), Stream("boiler", 100, 100, kind="cold", duty=700)]
    design = minlp(Problem(streams, UTILITIES, emat=10, cost=CHEAP))
    assert (design.heat_recovery, design.cold_utility) == pytest.approx((700, 300))


@pytest.mark.parametrize("area_method", ["chen", "integrated"])
def test_the_approach_is_kept_at_a_dew_point_inside_a_unit(area_method):
    vapour = Stream.from_segments("H", [(200, 100, 100), (100, 100, 900)])
    problem = Problem([vapour, Stream("C", 20, 120, cp=10)], UTILITIES, emat=10, cost=CHEAP)
    design = minlp(problem, stages=1, area_method=area_method)
    # The water may reach 90 °C where condensing begins: 700 kW, and then the 100 kW of superheat.
    assert (design.heat_recovery, design.closest_approach) == pytest.approx((800, 10), abs=0.01)


def test_periods_share_one_area_and_a_stream_may_be_absent():
    hot, cold = Stream("H", 150, 50, cp=10, h=1), Stream("C", 40, 140, cp=10, h=1)
    periods = [Period("full", [hot, cold]), Period("half", [hot.scaled(0.5), cold.scaled(0.5)]), Period("off", [cold])]
    design = minlp(Problem(periods=periods, utilities=UTILITIES, emat=10, cost=CHEAP), stages=1)
    assert design.network.unit("E1").duty == pytest.approx((1000, 500, 0))
    assert design.areas["E1"] == pytest.approx(200)


def test_stop_and_ctrl_c_return_the_best_so_far(tmp_path):
    stop, costs = threading.Event(), []

    def interrupt(done, cost):
        costs.append(cost)
        if len(costs) == 3:
            raise KeyboardInterrupt

    design = minlp(FOUR, effort=100, progress=interrupt, checkpoint=tmp_path / "best.json")
    assert design.tac == costs[-1] and "Stopped early" in design.notes[0]
    assert hentk.load(tmp_path / "best.json").tac == pytest.approx(costs[-1])
    assert minlp(FOUR, effort=100, stop=stop, progress=lambda *_: stop.set()).details["structures"] == 1


@pytest.mark.parametrize("method", ["minlp", "simultaneous"])
def test_the_checkpoint_of_another_problem_is_left_alone(method, tmp_path):
    path = tmp_path / "best.json"
    minlp(FOUR, effort=1, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(InputError, match="for another problem"):
        hentk.synthesise(FOUR.replace(emat=5), method, effort=5, checkpoint=path, progress=False)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mixing": "well"}, "mixing must be"),
        ({"strategy": "luck"}, "strategy must be"),
        ({"matches": [("C1", "H1", 1)]}, "needs a hot side"),
        ({"matches": [("H1", "C1")]}, "stage of 1 or more"),
        ({"matches": ["H1"]}, r"is \(hot, cold, stage\)"),
        ({"stages": 10**6}, "limit is 20,000"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        minlp(FOUR, **options)


def test_a_network_goes_into_stages_and_back():
    network = hentk.read_network("preheat_3_partitions.published")
    assert places(CRUDE, network)["E7"] == Match("H5", "C1", 3)
    assert layout(network_from(CRUDE, duties_of(CRUDE, network))) == layout(network)


@pytest.mark.parametrize(
    "stream",
    [
        CRUDE.stream("C1"),
        Stream.from_polynomial("dome", 140, 40, flow=46, coefficients=[1.27, 0.022, -1.062e-4]),
        Stream.from_segments("vapour", [(150, 100, 50), (100, 100, 900), (100, 60, 80)]),
    ],
    ids=lambda stream: stream.name,
)
def test_the_model_s_curve_is_the_stream_s(stream):
    model, heats = solver.Model(), [*stream.curve.edges, *np.linspace(0, 1.1 * stream.duty, 9)]
    one = model.Var(1)
    model.equal(one, 1)
    expressions = [temperature(model, stream.curve, float(heat) * one) for heat in heats]
    solution = model.solve()
    assert [solution[each] for each in expressions] == pytest.approx(stream.curve.temperature(heats), abs=3e-4)


@given(st.sampled_from(CRUDE.streams), st.floats(0, 1), st.floats(0, 1))
def test_the_weighted_cp_gives_the_enthalpy_change(stream, one, other):
    low, high = sorted(stream.t_supply + share * (stream.t_target - stream.t_supply) for share in (one, other))
    change = abs(stream.curve.heat(high) - stream.curve.heat(low))
    assert weighted_cp(stream, high, low) * (high - low) == pytest.approx(change, rel=1e-9, abs=1e-6)


def test_both_forms_reach_one_optimum_on_the_published_matches():
    problem = hentk.read("kim_bagajewicz_1")
    start = duties_of(problem, hentk.read_network("kim_bagajewicz_1.published"))
    start = {match: (0.9 * duty,) for match, (duty,) in start.items()}
    costs = []
    for source_s_form in (False, True):
        model = stagewise.Stagewise(problem, start, start=start)
        stagewise.add_duties(model)
        stagewise.add_overall_balances(model)
        stagewise.add_stage_balances(model)
        if source_s_form:
            add_weighted_cp_balances(model)
        for block in (stagewise.add_logic, stagewise.add_approaches, stagewise.add_areas):
            block(model)
        model.Minimize(stagewise.annual_cost(model) / 1e6)
        solution = model.solve()
        assert solution
        costs.append(1e6 * solution.objective)
        design = hentk.rate(problem, network_from(problem, model.duties(solution)), area_method="chen")
        assert costs[-1] == pytest.approx(design.tac, rel=1e-6)
    assert costs[0] == pytest.approx(costs[1], rel=1e-6)
    assert costs[0] < 1_737_401.57


def tangled(periods):
    """A nested split with units in series on a branch, a heater on another, a bypass and a desalter."""
    streams = [Stream("A", 250, 100, cp=4), Stream("B", 180, 90, cp=5)]
    streams.append(Stream.from_polynomial("C", 30, 200, flow=5, coefficients=[2, 0.004]))
    scales = (1.0, 0.8)[:periods]
    each = [Period(str(scale), [stream.scaled(scale) for stream in streams]) for scale in scales]
    problem = Problem(periods=each, utilities=UTILITIES, emat=10, cost=CostLaw(fixed=100, area=400, exponent=0.8))
    curve = streams[2].curve
    rest = curve.duty - curve.heat(float(curve.temperature(650)) - 3)
    sizes = [("E1", "B", "C", 200), ("E2", "A", "C", 200), ("E3", "A", "C", 150), ("HU1", "HU", "C", 100)]
    sizes += [("HU2", "HU", "C", rest), ("CU1", "A", "CU", 250), ("CU2", "B", "CU", 250)]
    units = [Unit(*names, [duty * scale for scale in scales]) for *names, duty in sizes]
    inner = Split([Branch([0.6] * periods, ["E3"]), Branch([0.3] * periods, ["HU1"]), Branch([0.1] * periods)])
    outer = Split([Branch([0.5] * periods, ["E1", "E2"]), Branch([0.5] * periods, [inner])])
    paths = {"A": ["E2", "E3", "CU1"], "B": ["E1", "CU2"], "C": [outer, TemperatureStep("desalter", -3), "HU2"]}
    return hentk.rate(problem, Network(units, paths))


@pytest.mark.parametrize("periods", [1, 2])
def test_polish_takes_any_network(periods):
    design = tangled(periods)
    polished = polish(design)
    assert (polished.cold_utility, polished.heat_recovery) == pytest.approx((0, 1050 * (1.1 - periods / 10)), abs=1e-3)
    assert not {"CU1", "CU2"} & polished.areas.keys()
    assert polished.tac == hentk.rate(design.problem, polished.network).tac < design.tac


def test_polish_finds_the_known_optimum_and_then_nothing():
    start = minlp(FOUR, matches=BEST, area_method="chen")
    polished = polish(hentk.rate(FOUR, start, area_method="lmtd"))
    assert polished.tac == pytest.approx(154_910, abs=20)
    again = polish(polished)
    assert again is None or again.tac == pytest.approx(polished.tac, rel=1e-6)
    assert polish(start, 0) is None


def test_a_start_that_is_not_stage_wise_is_never_made_worse():
    design = polish(tangled(1))
    assert minlp(design.problem, start=design, effort=2).tac <= design.tac * (1 + 1e-6)


def test_a_solver_that_cannot_start_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "executable", lambda: tmp_path / "absent")
    with pytest.raises(solver.SolverUnavailableError):
        polish(tangled(1))
    with pytest.raises(solver.SolverUnavailableError):
        minlp(FOUR)
