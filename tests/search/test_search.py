import json
from pathlib import Path

import pytest

import hentk
from hentk import InfeasibleError, Restrictions, Stream, Utility
from hentk.models import polish, solver
from hentk.network.structure import layout, width
from hentk.search import optimise_duties, run
from hentk.search.parts import Part, Pool
from tests.plants import four_streams, random_problem

BEST = sorted((Path(__file__).parents[2] / "reproductions" / "best").glob("*.json"))


def search(problem, effort=3000, **options):
    return hentk.synthesise(problem, "search", effort=effort, progress=False, **options)


@pytest.mark.parametrize("seed", range(40))
def test_every_network_balances_keeps_its_approach_and_respects_the_targets(seed):
    problem = random_problem(seed)
    design = search(problem, 400, seed=seed, area_method=("integrated", "lmtd", "chen")[seed % 3])
    for each in (design, *design.alternatives):
        assert each.closest_approach >= problem.emat - 1e-6
        for index, (period, least) in enumerate(zip(problem.periods, hentk.targets(problem).periods, strict=True)):
            for stream in period.streams:
                served = sum(u.duty[index] for u in each.network.units if stream.name in (u.hot, u.cold))
                assert served == pytest.approx(stream.duty, rel=1e-7)
            heating = sum(u.duty[index] for u in each.network.units if u.hot in problem.utility_by_name)
            assert heating >= least.hot_utility - 1e-4


@pytest.mark.parametrize(
    ("case", "area_method", "effort", "most"),
    [
        ("yee_grossmann_4s_synheat", "lmtd", 5_000, 154_920),
        ("ahmad_4s", "lmtd", 20_000, 11_545),
        ("aromatics_9s", "lmtd", 100_000, 2_920_000),
        ("kim_bagajewicz_1", "chen", 10_000, 1_717_000),
        ("vgo", "chen", 3_000, 2_713_354),
        ("bjork_pettersson_39s", "lmtd", 300_000, 1_898_275),
    ],
)
def test_a_small_effort_reaches_known_costs(case, area_method, effort, most):
    assert search(hentk.read(case), effort, area_method=area_method).tac <= most


@pytest.mark.parametrize("path", BEST, ids=lambda path: path.stem)
def test_the_best_networks_cost_what_they_claim(path):
    claim = json.loads(path.read_text(encoding="utf-8"))
    design = hentk.rate(hentk.read(path.stem), hentk.read_network(path), area_method=claim["area_method"])
    assert design.tac == pytest.approx(claim["tac"], rel=1e-9)


@pytest.mark.parametrize("case", ["aromatics_9s", "kim_bagajewicz_1"])
def test_apopt_finds_nothing_left_in_the_duties(case):
    design = search(hentk.read(case), area_method="chen")
    assert (polish.polish(design) or design).tac == pytest.approx(design.tac, rel=2e-5)


def test_runners_up_differ_in_structure_and_cost_more():
    design = search(hentk.read("aromatics_9s"), 20_000)
    designs = [design, *design.alternatives]
    assert len({layout(each.network) for each in designs}) == len(designs) == 4
    assert [each.tac for each in designs] == sorted(each.tac for each in designs)


def test_restrictions_are_kept():
    limits = Restrictions(
        forbidden=[("H1", "C2")], required=[("H2", "C2"), ("H1", "water")], max_units=6, max_branches=1
    )
    free, held = search(four_streams()), search(four_streams(restrictions=limits))
    matches = {(unit.hot, unit.cold): unit.duty[0] for unit in held.network.units}
    assert ("H1", "C2") not in matches
    assert min(matches[pair] for pair in limits.required) > 1
    assert len(held.network.units) <= 6
    assert max(map(width, held.network.paths.values())) == 1
    assert held.tac > free.tac


def test_impossible_restrictions_give_no_network():
    with pytest.raises(InfeasibleError, match="the limit is 2"):
        search(four_streams(restrictions=Restrictions(max_units=2)), 500)
    alone = Restrictions(forbidden=[(hot, "C2") for hot in ("H1", "H2", "steam")])
    with pytest.raises(InfeasibleError, match="C2 is 240 kW short"):
        search(four_streams(restrictions=alone), 500)


def test_a_heater_goes_upstream_when_only_a_process_stream_can_finish():
    streams = [Stream("H", 300, 200, cp=2), Stream("C", 20, 220, cp=2)]
    design = search(four_streams(streams=streams, utilities=[Utility("steam", "hot", 150, 150, h=1, price=50)]))
    assert [design.network.unit(name).hot for name in design.network.paths["C"]] == ["steam", "H"]


def test_cheap_steam_is_used_as_far_as_it_reaches():
    levels = [Utility("low", "hot", 110, 110, h=1, price=20), Utility("high", "hot", 250, 250, h=1, price=200)]
    design = search(four_streams(streams=[Stream("C", 20, 200, cp=100)], utilities=levels))
    assert design.costs.amount["low"] == pytest.approx(8000, rel=1e-5)


def test_one_structure_is_optimised_for_changed_streams():
    design = search(four_streams())
    busier = four_streams(streams=[stream.scaled(1.1) for stream in design.problem.streams])
    network = optimise_duties(busier, design.network)
    assert layout(network) == layout(design.network)
    assert hentk.rate(busier, network).heat_recovery == pytest.approx(1.1 * design.heat_recovery, rel=0.01)


def test_parts_of_different_networks_are_mixed():
    pool = Pool(4)
    for streams, cost in [((0, 1), 5), ((2,), 4), ((3,), 4), ((0,), 4), ((1,), 4), ((2, 3), 6), ((1, 2), 4)]:
        pool.add({frozenset(streams): Part(cost, dict.fromkeys(streams, []), {}, {})})
    assert sorted(sorted(part.rows) for part in pool.best_mix(12, 60)) == [[0, 1], [2, 3]]
    assert pool.best_mix(11, 60) == []


def test_auto_still_answers_where_apopt_cannot_start(monkeypatch):
    def refuse(*arguments, **options):
        raise solver.SolverUnavailableError("no APOPT for this processor")

    monkeypatch.setattr(polish, "polish", refuse)
    design = hentk.synthesise(four_streams(), effort=500, progress=False)
    assert design.method == "auto"
    assert "no APOPT for this processor" in design.notes[0]


def test_the_search_says_that_it_has_no_stages():
    design = search(four_streams(), effort=500, stages=1)
    assert design.network == search(four_streams(), effort=500).network
    assert "stages was not used" in design.notes[0]


def test_a_time_limit_that_start_up_has_used_still_gives_a_sensible_network(monkeypatch):
    monkeypatch.setattr(run, "ASSURED_SECONDS", 600)
    design = hentk.synthesise(four_streams(), time_limit=1e-6, progress=False)
    assert design.details["moves"] >= run.ASSURED_MOVES
    assert design.tac == pytest.approx(search(four_streams()).tac, rel=0.01)


def test_a_run_says_when_time_cut_it_short_but_not_when_it_spent_its_effort():
    problem = hentk.read("bjork_pettersson_39s")
    assert "still improving" in search(problem, None, time_limit=1e-6).notes[0]
    assert not search(problem, 1000).notes
