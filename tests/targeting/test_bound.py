import json
import math
import random
from threading import Event

import numpy as np
import pytest

import hentk
from hentk import CostLaw, InfeasibleError, InputError, MatchCost, Period, Problem, Shells, Stream, Utility
from hentk.cli import main
from hentk.highs import Programme
from hentk.network.structure import Branch, Network, Split, Unit
from hentk.targeting import lower_bound, with_bound
from hentk.targeting.bound import grid, kernel
from tests.plants import four_streams, random_problem

PAIR = Problem([Stream("H", 150, 50, cp=2, h=1), Stream("C", 30, 130, cp=2, h=1)], cost=CostLaw(1000, 100))
ONE_UNIT = Network([Unit("E1", "H", "C", 200)], {"H": ["E1"], "C": ["E1"]})


def just_below(bound, cost, within=3e-3):
    return cost - within * abs(cost) <= bound.cost <= cost


def with_terms(seed):
    """A random problem with a random half of a real plant's terms."""
    draw, problem = random.Random(-seed), random_problem(seed)

    def some():
        return draw.random() < 0.5

    soft = {stream.name for stream in problem.streams if draw.random() < 0.25}
    utilities = [
        Utility("fuel", "hot", 600, 380, h=0.2, price=130, co2=0.2, outlet=draw.choice(["fixed", "free", "vented"])),
        Utility("flue gas", "hot", 500, 100, h=0.1, price=60, outlet="vented", limit=draw.choice([None, 1500])),
        Utility("steam", "hot", 180, 180, h=4, price=70, limit=draw.choice([None, 300])),
        Utility("raised", "cold", 130, 130, h=4, price=-45, limit=draw.choice([None, 400])),
        Utility("loop", "cold", 40, 110, h=1, price=draw.choice([-10, 3]), outlet="free"),
        Utility("water", "cold", 5, 12, h=1.5, price=12, outlet=draw.choice(["fixed", "vented"])),
    ]
    periods = [
        Period(
            period.name,
            [stream.replace(soft=stream.name in soft) for stream in period.streams],
            period.duration,
            utilities={"steam": {"price": 40, "t_supply": 200, "t_target": 200, "h": 2}} if some() else {},
        )
        for period in problem.periods
    ]
    hot, cold = problem.hot_streams[0].name, problem.cold_streams[0].name
    rules = hentk.Restrictions(forbidden=[(hot, cold)] * (draw.random() < 0.25), max_overshoot=draw.choice([None, 5]))
    return problem.replace(
        periods=periods,
        utilities=utilities,
        restrictions=rules,
        carbon_price=draw.choice([None, 50]),
        shells=Shells(0.8, draw.choice([None, 40])) if some() else None,
        match_costs=[MatchCost(hot, factor=draw.choice([0.4, 2])), MatchCost(None, cold, factor=0.7, fixed=500)]
        * some(),
        cooler_cost=CostLaw(100, 90, 0.7, 0.5) if some() else None,
    )


@pytest.mark.parametrize("seed", range(24))
def test_no_network_that_the_search_finds_is_below_the_bound(seed):
    problem = with_terms(seed) if seed % 2 else random_problem(seed)
    method = "chen" if seed % 6 > 3 else "integrated"
    design = hentk.synthesise(problem, "search", effort=3000, area_method=method, progress=False)
    bound = lower_bound(problem, effort=200, area_method=method)
    assert bound.cost <= design.tac
    assert design.tac - bound.cost < 0.5 * (design.capital_cost + abs(design.operating_cost))


def test_it_meets_the_cost_of_the_only_sensible_network():
    bound = lower_bound(PAIR, effort=600)  # 200 kW over 20 K at U = 0.5 is 20 m²
    assert just_below(bound, 1000 + 100 * 20) and bound.ending == "solved"
    assert [match[:2] for match in bound.matches] == [("H", "C")]


def heater(utility, **terms):
    return Problem([Stream("C", 100, 200, cp=10, h=1)], [utility], **{"emat": 10, "cost": CostLaw(0, 100)} | terms)


@pytest.mark.parametrize(
    ("problem", "cost"),
    [
        (heater(Utility("oil", "hot", 230, 130, h=1, price=5)), 5000 + 100 * 2000 / 30),
        (heater(Utility("oil", "hot", 230, 130, h=1, price=5, outlet="free")), 5000 + 100 * 20 * math.log(130 / 30)),
        (heater(Utility("gas", "hot", 510, 10, price=50, outlet="vented"), cost=CostLaw()), 50 * 1000 / 0.8),
        (heater(Utility("oil", "hot", 230, 130, h=1, price=0, co2=0.1), carbon_price=10), 8000 + 100 * 2000 / 30),
        (PAIR.replace(match_costs=[MatchCost("H", factor=0.5, fixed=70)]), 0.5 * 3000 + 70),
    ],
)
def test_it_prices_the_terms_of_a_plant(problem, cost):
    assert just_below(lower_bound(problem, effort=900), cost, within=0.01)


def test_an_area_serves_its_worst_period():
    periods = [Period("full", PAIR.streams), Period("half", [stream.scaled(0.5) for stream in PAIR.streams], 9)]
    expensive = [Utility("HU", "hot", 200, 200, price=5000), Utility("CU", "cold", 10, 15, price=5000)]
    assert just_below(lower_bound(Problem(periods=periods, utilities=expensive, cost=PAIR.cost), effort=900), 3000)


def test_a_credit_is_earned_up_to_its_limit_and_a_soft_stream_may_stop():
    raised = Utility("raised", "cold", 100, 100, h=1, price=-50, limit=300)
    problem = Problem([Stream("H", 200, 60, cp=10, h=1, soft=True)], [raised], emat=10, cost=CostLaw(1000, 100))
    assert just_below(lower_bound(problem, effort=600), -15_000 + 1000 + 100 * 20 * math.log(100 / 70))


def test_it_holds_for_a_branch_that_passes_its_target():
    problem = Problem([Stream("H", 300, 250, cp=4, h=1), Stream("C", 30, 130, cp=2, h=1)], cost=PAIR.cost)
    bound = lower_bound(problem, effort=400)
    for share in (0.4, 0.7, 1.0):
        network = ONE_UNIT.replace(paths={"H": ["E1"], "C": [Split([Branch(share, ["E1"]), Branch(1 - share)])]})
        assert bound.gap(hentk.rate(problem, network)) >= 0
    assert bound.gap(hentk.rate(problem, network)) < 3e-3


def test_terminal_temperatures_can_understate_an_area_and_the_bound_allows_for_it():
    cold = Stream.from_segments("C", [(30, 120, 20), (120, 130, 180)], h=1)
    problem = Problem([Stream("H", 170, 150, cp=10, h=1), cold], cost=CostLaw(0, 100))
    by_ends, integrated = hentk.rate(problem, ONE_UNIT, area_method="lmtd"), lower_bound(problem, effort=400)
    assert lower_bound(problem, effort=400, area_method="lmtd").cost <= by_ends.tac < integrated.cost
    with pytest.raises(InputError, match="area_method='lmtd'"):
        integrated.gap(by_ends)


@pytest.mark.parametrize(
    ("case", "effort", "within"), [("yee_grossmann_4s_synheat", 900, 0.03), ("aromatics_9s", 250, 0.02)]
)
def test_it_comes_close_to_the_best_known_networks(case, effort, within):
    problem = hentk.read(case)
    bound = lower_bound(problem, effort=effort)
    best = min(entry["tac"] for entry in problem.published)
    assert just_below(bound, best, within)
    assert [value for _, value in bound.history] == sorted(value for _, value in bound.history)


def test_its_matches_are_a_start_from_which_the_search_is_soon_near_the_best():
    problem = hentk.read("yee_grossmann_4s_synheat")
    bound = lower_bound(problem, effort=300)
    assert bound.table.duty[bound.table.hot == "H2"].sum() == pytest.approx(problem.stream("H2").duty, rel=0.02)
    assert (bound.table.t_hot - bound.table.t_cold >= problem.emat).all()
    assert bound.gap(hentk.synthesise(problem, "search", start=bound.start, effort=1, progress=False)) < 0.06


def test_it_holds_whenever_it_stops():
    stop = Event()
    stop.set()
    assert lower_bound(PAIR, stop=stop).cost == 0

    def interrupt(done, cost):
        raise KeyboardInterrupt

    assert lower_bound(PAIR, progress=interrupt).cost <= 3000
    costs = [lower_bound(four_streams(), effort=effort).cost for effort in (1, 10, 100, 100)]
    assert costs[0] <= costs[1] < costs[2] == costs[3]


def test_a_design_its_report_and_its_file_say_how_far_it_can_be_from_the_optimum(tmp_path):
    design = with_bound(with_bound(hentk.rate(PAIR, ONE_UNIT), effort=5), effort=600)
    assert len(design.notes) == 1 and "is more than 0.1 % cheaper" in design.notes[0]
    design.report(tmp_path / "report.html")
    design.save(tmp_path / "design.json")
    assert "is more than 0.1 % cheaper" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert hentk.load(tmp_path / "design.json").notes == design.notes
    with pytest.raises(InputError, match="another problem"):
        lower_bound(four_streams(), effort=1).attach(design)


def test_it_says_where_its_assumptions_fail():
    with pytest.raises(InputError, match=r"exponent of 1 or less, but that of heater_cost is 1\.2"):
        lower_bound(PAIR.replace(heater_cost=CostLaw(0, 10, 1.2)))
    with pytest.raises(InputError, match="'gas' is vented and has a negative price"):
        lower_bound(heater(Utility("gas", "hot", 510, 10, price=-1, outlet="vented")))
    with pytest.raises(InfeasibleError, match="no network"):
        lower_bound(
            four_streams(restrictions=hentk.Restrictions(forbidden=[("H2", "C1"), ("H2", "water")])), effort=900
        )


def test_the_command(tmp_path, capsys):
    design = hentk.rate(PAIR, ONE_UNIT)
    PAIR.save(tmp_path / "case.json")
    design.save(tmp_path / "network.json")
    arguments = ["bound", str(tmp_path / "case.json"), "--effort", "600", "--network", str(tmp_path / "network.json")]
    assert main([*arguments, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert 2990 < printed["lower_bound"] <= printed["tac"] == 3000
    assert main(arguments) == 0 and "0.1 % cheaper" in capsys.readouterr().out
    assert main([*arguments, "--time-limit", "-1"]) == 2


@pytest.mark.parametrize(("smallest", "step"), [(0, 4), (1, 16), (10, 0.5)])
def test_the_inverse_differences_are_convex_and_their_chords_lie_below_the_curve(smallest, step):
    values = grid.inverse_differences(smallest, step, 60)
    between = np.linspace(1e-6, 59, 5000)
    share = np.interp(between, np.arange(60), values) * (smallest + step * between)
    assert share.max() <= 1 + 1e-12 and share[-1] > 0.999
    assert np.diff(values, 2).min() >= -1e-15 and np.diff(values).max() < 0


def test_the_staircase_solves_the_transport_problem():
    draw = np.random.default_rng(0)
    for _ in range(150):
        (hot, cold), shift = draw.integers(1, 14, 2).tolist(), int(draw.integers(-4, 6))
        inverse, slope = grid.inverse_differences(2, 3, 30), draw.choice([0.0, 5.0, 60.0])
        values = np.append(np.sort(draw.normal(3, 2, hot))[::-1], draw.normal(1, 2, cold))
        capacity = draw.integers(1, 5, hot + cold) * draw.choice([1.0, math.pi], hot + cold)
        a, b = np.nonzero(shift + np.arange(cold) - np.arange(hot)[:, None] >= 0)
        best, spare = 0.0, capacity.copy()
        if len(a):
            rows = np.vstack([np.arange(hot)[:, None] == a, np.arange(cold)[:, None] == b])
            best = (
                -Programme(slope * inverse[shift + b - a] - values[a] - values[hot + b], rows, high=capacity)
                .solve()
                .objective
            )
        area = kernel.transport(values, spare, hot, cold, shift, inverse, slope)
        assert values @ (capacity - spare) - slope * area == pytest.approx(best, abs=1e-7)
        assert spare.min() > -1e-9
