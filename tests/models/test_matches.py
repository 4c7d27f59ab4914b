import numpy as np
import pytest

import hentk
from hentk import InputError, Restrictions, Utility
from hentk.highs import Programme
from hentk.models.matching.instances import instances
from hentk.models.matching.region import Region
from hentk.models.transshipment import fewest_matches, least_utility_cost
from hentk.targeting.intervals import as_stream, intervals
from tests.plants import four_streams, random_problem

INSTANCES = instances()


def assert_served(problem, matches):
    """Each stream closes, and an LP can place the matches' duties with no heat flowing uphill."""
    used = [as_stream(u, duty) for u in problem.utilities if (duty := matches.utilities.duties[u.name])]
    table = intervals([*problem.streams, *used], problem.emat)
    count, rows = table.heat.shape[1], []
    for stream, heat in zip(table.streams, table.heat, strict=True):
        own = np.array([match.duty * (stream.name in match[1:3]) for match in matches.matches]) / stream.duty
        assert own.sum() == pytest.approx(1, abs=1e-6)
        below = np.tri(count) if not stream.is_hot else np.tri(count).T
        rows.append((np.kron(own, below), below @ heat / stream.duty + 1e-6))
    whole = np.kron(np.eye(len(matches)), np.ones(count))
    matrix, high = (
        np.vstack([*(row for row, _ in rows), whole]),
        np.concatenate([*(most for _, most in rows), np.ones(len(whole))]),
    )
    assert Programme(0.0, matrix, np.append(np.zeros(len(high) - len(whole)), np.ones(len(whole))), high).solve()


@pytest.mark.parametrize("name", ["10sp1", "14sp1", "unbalanced10", "28sp-as1", "37sp-yfyv"])
def test_the_search_equals_the_best_known(name):
    problem = INSTANCES[name]
    matches = fewest_matches(problem, by_region=False, effort=40_000, nodes=0)
    assert matches.utilities.cost == pytest.approx(problem.published[0]["utility_cost"])
    assert matches.bound <= len(matches) == problem.published[0]["best"]
    assert ("not proved" in matches.method) == (matches.bound < len(matches))
    assert_served(problem, matches)


def test_an_answer_below_the_best_known_passes_a_separate_lp():
    problem = INSTANCES["unbalanced17"]
    matches = fewest_matches(problem, by_region=False, effort=60_000, nodes=0)
    assert problem.published[0]["bound"] <= len(matches) < problem.published[0]["best"]
    assert_served(problem, matches)


def test_no_bound_is_above_a_known_answer():
    for problem in (each for each in INSTANCES.values() if len(each.streams) <= 40):
        matches = fewest_matches(problem, by_region=False, method="search", solver="highs", effort=1, nodes=0)
        assert matches.bound <= problem.published[0]["best"], problem.name
        assert len(matches) >= problem.published[0]["bound"], problem.name


def test_the_milp_closes_a_stream_that_is_thousands_of_times_smaller_than_the_largest():
    problem = INSTANCES["37sp-yfyv"]
    assert_served(problem, fewest_matches(problem, by_region=False, method="milp", nodes=1))


def test_160_streams_are_matched_and_an_effort_repeats():
    problem = INSTANCES["large_scale1"]
    matches = fewest_matches(problem, by_region=False, effort=300)
    assert 100 < matches.bound < len(matches) < 260
    for stream in problem.streams:
        assert sum(m.duty for m in matches.matches if stream.name in m[1:3]) == pytest.approx(stream.duty, rel=1e-6)
    first, second = (fewest_matches(INSTANCES["balanced5"], effort=2000, nodes=0, seed=3) for _ in range(2))
    assert first.matches == second.matches


@pytest.mark.parametrize("seed", range(12))
def test_the_search_and_the_milp_agree_on_streams_of_every_kind(seed):
    problem = random_problem(seed).in_period(0)
    if seed % 3 == 0:
        problem = problem.replace(restrictions=Restrictions(forbidden=[("S0", "S1")]))
    exact = fewest_matches(problem, by_region=bool(seed % 2), solver="highs")
    found = fewest_matches(problem, by_region=bool(seed % 2), method="search", effort=5000)
    assert len(found) == found.bound == len(exact) == exact.bound
    assert not {match[1:3] for match in found.matches} & set(problem.restrictions.forbidden)


def test_the_check_sees_an_open_balance_and_heat_that_flows_uphill():
    def faults(hot, cold, flow):
        region = Region([0], [1], np.array([hot, cold], float), np.ones((1, 1), bool), np.arange(2))
        return region.faults({(0, 1): np.array(flow, float)})

    assert not faults([2, 0], [0, 2], [1, 1])
    assert faults([0, 2], [2, 0], [2, 0]) == [(0, "needs heat to flow uphill")]
    assert faults([0, 2], [2, 0], [0, 2]) == [(1, "needs heat to flow uphill")]
    assert [row for row, _ in faults([2, 0], [0, 2], [0, 2.00001])] == [0, 1]


def test_a_limit_is_kept_and_a_soft_stream_is_refused():
    cheap = Utility("LP steam", "hot", 120, 120, price=50, limit=5)
    problem = four_streams(utilities=[*four_streams().utilities, cheap])
    assert least_utility_cost(problem, solver="highs").duties == pytest.approx(
        {"steam": 15, "water": 60, "LP steam": 5}
    )
    with pytest.raises(InputError, match="soft target of H1"):
        fewest_matches(problem.replace(streams=[s.replace(soft=s.name == "H1") for s in problem.streams]))
    with pytest.raises(InputError, match="must be one of"):
        fewest_matches(hentk.read("aromatics_9s"), method="guess")
