import math

import pytest

import hentk
from hentk import Branch, InfeasibleError, InputError, Network, Problem, Restrictions, Split, Stream, Unit
from tests.plants import four_streams

UNITS = [
    Unit("E1", "H1", "C2", 240),
    Unit("E2", "H2", "C1", 90),
    Unit("E3", "H1", "C1", 90),
    Unit("E4", "H2", "C1", 30),
    Unit("heater", "steam", "C1", 20),
    Unit("cooler", "H2", "water", 60),
]
PATHS = {"H1": ["E1", "E3"], "H2": ["E2", "E4", "cooler"], "C1": ["E4", "E3", "E2", "heater"], "C2": ["E1"]}
TEXTBOOK = Network(UNITS, PATHS)


def test_the_textbook_network_by_hand():
    design = hentk.rate(four_streams(heater_cost=hentk.CostLaw(1000, 0)), TEXTBOOK)
    first = design.exchangers.loc["E1"]
    assert [first.hot_in, first.hot_out, first.cold_in, first.cold_out] == pytest.approx([170, 90, 80, 140])
    assert first.area == pytest.approx(240 / 0.5 / (20 / math.log(3)))
    assert first.capital_cost == pytest.approx(500 + 60 * first.area**0.8)
    assert design.exchangers.capital_cost["heater"] == 1000
    assert design.tac == pytest.approx(20 * 120 + 60 * 10 + design.exchangers.capital_cost.sum())
    assert design.costs.cost.iloc[:-1].sum() == pytest.approx(design.tac)


def test_the_published_preheat_train_costs_what_its_corrected_tables_say():
    problem, network = hentk.read("preheat_3_partitions"), hentk.read_network("preheat_3_partitions.published")
    assert hentk.rate(problem, network, area_method="chen").tac == pytest.approx(6_543_942, abs=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"emat": 12}, "E1 has an approach of 10.000 K at its cold end"),
        ({"restrictions": Restrictions(forbidden=[("H1", "C2")])}, "E1 matches H1 with C2, which is forbidden"),
        ({"restrictions": Restrictions(required=[("H2", "C2")])}, "H2 with C2 is missing"),
        ({"restrictions": Restrictions(max_units=5)}, "6 units; the limit is 5"),
    ],
)
def test_what_is_violated_is_said(changes, message):
    with pytest.raises(InfeasibleError, match=message):
        hentk.rate(four_streams(**changes), TEXTBOOK)


def test_an_open_balance_and_a_cross_are_said():
    with pytest.raises(InfeasibleError, match="H2 leaves at 36.667 °C.*10 kW too little"):
        hentk.rate(four_streams(), Network([*UNITS[:-1], UNITS[-1].replace(duty=50)], PATHS))
    with pytest.raises(InfeasibleError, match="E1 has a temperature cross|E4 has a temperature cross"):
        hentk.rate(four_streams(), Network(UNITS, PATHS | {"C1": ["E2", "E3", "E4", "heater"]}))


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (Network([UNITS[0].replace(hot="H9"), *UNITS[1:]], PATHS), "'E1' names 'H9'"),
        (Network(UNITS, PATHS | {"C2": []}), "'E1' is on 'C2', but not on that stream's path"),
        (Network(UNITS, PATHS | {"C2": ["E1", "E1"]}), "stands there twice"),
        (Network([UNITS[0].replace(duty=[1, 2]), *UNITS[1:]], PATHS), "2 duties for 1 period"),
    ],
)
def test_a_malformed_network_is_bad_input(network, message):
    with pytest.raises(InputError, match=message):
        hentk.rate(four_streams(), network)


def test_a_pinch_inside_a_unit_is_caught_though_both_ends_are_wide():
    vapour = Stream.from_segments("H", [(200, 100, 100), (100, 100, 900)])
    problem = Problem([vapour, Stream("C", 20, 105, duty=1000)])
    with pytest.raises(InfeasibleError, match="approach of 3.500 K inside"):
        hentk.rate(problem, Network([Unit("E", "H", "C", 1000)], {"H": ["E"], "C": ["E"]}), area_method="lmtd")


def test_a_branch_may_pass_the_target_and_mix_back():
    problem = Problem([Stream("H", 200, 160, cp=2), Stream("C", 20, 60, cp=2)])

    def bypassed(shares):
        split = Split([Branch(shares[0], ["E"]), Branch(shares[1])])
        return Network([Unit("E", "H", "C", 80)], {"H": ["E"], "C": [split]})

    assert hentk.rate(problem, bypassed((0.5, 0.5))).exchangers.cold_out["E"] == pytest.approx(100)
    with pytest.raises(InfeasibleError, match="not shares of one"):
        hentk.rate(problem, bypassed((0.7, 0.5)))


def test_a_unit_is_sized_for_its_worst_period_and_utilities_are_weighted():
    full = four_streams()
    half = hentk.Period("half", [stream.scaled(0.5) for stream in full.streams], 3)
    network = Network([unit.replace(duty=[unit.duty[0], unit.duty[0] / 2]) for unit in UNITS], PATHS)
    design = hentk.rate(full.replace(periods=[*full.periods, half]), network)
    assert design.area == pytest.approx(hentk.rate(full, TEXTBOOK).area)
    assert design.hot_utility == pytest.approx(12.5)
