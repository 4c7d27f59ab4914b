from concurrent.futures import ThreadPoolExecutor

import pytest

import hentk
from hentk import InputError, Restrictions
from hentk.network.structure import width
from tests.plants import four_streams, random_plant


def trade_off(problem, effort=6000, **options):
    return hentk.trade_off(problem, effort=effort, progress=False, **options)


@pytest.fixture(scope="module")
def options():
    return trade_off(hentk.read("yee_grossmann_4s_synheat"), 20_000)


def test_each_option_is_as_cheap_as_a_search_for_it_alone(options):
    def alone(**limits):
        problem = options.problem.replace(restrictions=Restrictions(**limits))
        return hentk.synthesise(problem, "search", effort=5000, progress=False).tac

    assert len(options.by_units) >= 2
    for count, design in options.by_units.items():
        assert len(design.network.units) == count
        assert design.tac <= alone(max_units=count) * (1 + 1e-6)
    assert max(map(width, options.no_splits.network.paths.values())) == 1
    assert options.no_splits.tac <= alone(max_branches=1) * (1 + 1e-6)


def test_the_table_falls_in_cost_and_pick_follows_it(options):
    table, fewest = options.table, min(options.by_units)
    assert list(table.index) == [*(f"{count} units" for count in sorted(options.by_units)), "no splits"]
    assert table.tac[:-1].is_monotonic_decreasing
    assert table.extra_cost.iloc[-2] == 0
    assert options.pick() is options.cheapest
    assert options.pick(fewest).tac == table.tac.iloc[0]
    assert options.pick(splits=False).tac == table.tac["no splits"]
    with pytest.raises(InputError, match=f"the fewest is {fewest}"):
        options.pick(fewest - 1)


def test_an_impossible_number_of_units_is_noted():
    assert trade_off(four_streams(), units=[1, 5]).notes == ("No feasible network with 1 units or fewer was found.",)


@pytest.mark.parametrize("units", [5, "5", [0], [2.5]])
def test_bad_numbers_of_units_are_refused(units):
    with pytest.raises(InputError, match="units"):
        trade_off(four_streams(), units=units)


@pytest.mark.parametrize("seed", [5, 7, 10])
def test_options_keep_a_plants_terms_and_repeat_on_any_executor(seed):
    found = trade_off(random_plant(seed), 4000)
    with ThreadPoolExecutor(1) as executor:
        assert trade_off(random_plant(seed), 4000, executor=executor).options == found.options
    assert not any(design.rating.breaches for design in found.options.values())
