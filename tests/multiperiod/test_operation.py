"""The operating table, and the check at conditions that a network was not designed for."""

import math

import ht
import pytest

import hentk
from hentk import Branch, InputError, Network, Period, Problem, Split, Stream, Unit, Utility, rate
from hentk.multiperiod import check_conditions, operating_table
from hentk.multiperiod.figures import area_use_plot

UTILITIES = [Utility("HU", "hot", 250, 250, h=1, price=100), Utility("CU", "cold", 10, 20, h=1, price=10)]
HOT, COLD = Stream("H", 150, 50, cp=2, h=1), Stream("C", 30, 160, cp=2, h=1)


def trimmed(periods, recovered):
    """One exchanger, with a heater and a cooler for the rest."""
    problem = Problem(periods=periods, utilities=UTILITIES, emat=5)

    def rest(name):
        return [p.by_name[name].duty - q if name in p.by_name else 0 for p, q in zip(periods, recovered, strict=True)]

    units = [Unit("E1", "H", "C", recovered), Unit("HU1", "HU", "C", rest("C")), Unit("CU1", "H", "CU", rest("H"))]
    return rate(problem, Network(units, {"H": ["E1", "CU1"], "C": ["E1", "HU1"]}))


@pytest.fixture
def single():
    return trimmed([Period("design", [HOT, COLD])], [160])


@pytest.fixture
def seasons():
    periods = [Period("full", [HOT, COLD]), Period("low", [HOT.scaled(0.5), COLD.scaled(0.7)]), Period("stop", [COLD])]
    return trimmed(periods, [160, 60, 0])


@pytest.mark.parametrize("side", ["hot", "cold"])
def test_the_bypass_gives_the_duty_by_the_ntu_method(seasons, side):
    row = operating_table(seasons, side=side).loc["E1", "low"]
    through = 1 - row["bypass"]
    rates = sorted([1.0 * through, 1.4] if side == "hot" else [1.0, 1.4 * through])
    effectiveness = ht.effectiveness_from_NTU(0.5 * row["area"] / rates[0], rates[0] / rates[1], "counterflow")
    assert 0 < through < 1
    assert effectiveness * rates[0] * (150 - 30) == pytest.approx(60)
    assert row["approach"] == pytest.approx(120 * (1 - effectiveness))


def test_the_worst_period_uses_all_the_area_and_a_stopped_stream_none(seasons):
    table = operating_table(seasons)
    assert table.loc["E1", "full"][["area_in_use", "bypass", "bypassed"]].tolist() == [1, 0, ""]
    assert table.loc["E1", "stop"][["area_in_use", "bypass"]].tolist() == [0, 1]
    assert table.loc["HU1", "full"]["bypassed"] == "C"
    both = [operating_table(seasons, side=side).loc["E1", "low"]["bypass"] for side in ("hot", "cold")]
    assert table.loc["E1", "low"]["bypass"] == min(both)
    assert len(area_use_plot(seasons).axes[0].texts) == 9


def test_a_boiling_stream_cannot_be_controlled_by_a_bypass():
    periods = [Period(f"{q}", [Stream("B", 100, 100, kind="cold", duty=q, h=1)]) for q in (100, 50)]
    design = rate(
        Problem(periods=periods, utilities=UTILITIES), Network([Unit("R", "HU", "B", [100, 50])], {"B": ["R"]})
    )
    row = operating_table(design).loc["R", "50"]
    assert row["area_in_use"] == pytest.approx(0.5) and math.isnan(row["bypass"])


def test_a_network_meets_each_period_that_it_was_designed_for(seasons):
    for period in seasons.problem.periods:
        assert check_conditions(seasons, period)


def test_at_turndown_the_spare_area_recovers_what_the_ntu_method_says(single):
    verdict = check_conditions(single, [HOT.scaled(0.6), COLD.scaled(0.6)])
    ntu = 0.5 * single.areas["E1"] / 1.2
    assert verdict.design.heat_recovery == pytest.approx(ntu / (1 + ntu) * 1.2 * 120, rel=1e-4)
    assert operating_table(verdict.design).loc["HU1", "off design"]["area"] == single.areas["HU1"]


def test_the_heater_is_named_and_the_area_that_it_asks_for_cures_it(single):
    conditions = [HOT, COLD.replace(t_target=175)]
    verdict = check_conditions(single, conditions)
    assert not verdict
    assert [limit[:2] for limit in verdict.limits] == [("unit", "HU1"), ("stream", "C")]
    assert verdict.shortfalls == pytest.approx({"C": 30}, rel=1e-4)

    def with_heater(area):
        units = [unit.replace(installed_area=area) if unit.name == "HU1" else unit for unit in single.network.units]
        return check_conditions(rate(single.problem, single.network.replace(units=units)), conditions)

    assert with_heater(1.001 * verdict.areas_needed["HU1"])
    assert not with_heater(0.99 * verdict.areas_needed["HU1"])


def test_a_stream_without_a_heater_is_named_when_no_area_would_help():
    cold = COLD.replace(t_target=110)
    network = Network([Unit("E1", "H", "C", 160), Unit("CU1", "H", "CU", 40)], {"H": ["E1", "CU1"], "C": ["E1"]})
    design = rate(Problem([HOT, cold], UTILITIES, emat=5), network)
    verdict = check_conditions(design, [HOT.replace(t_supply=112, cp=4), cold])
    assert [limit[:2] for limit in verdict.limits[:2]] == [("stream", "C"), ("unit", "E1")]
    assert "107.00 °C" in verdict.limits[0].reason and "no heater" in verdict.limits[0].reason
    assert not verdict.areas_needed
    assert check_conditions(design, [cold]).limits[0].name == "C"


def test_a_unit_whose_streams_have_crossed_is_taken_out_of_service(seasons):
    verdict = check_conditions(seasons, [Stream("H", 70, 60, cp=0.5), Stream("C", 80, 160, cp=2)])
    assert verdict.design.network.unit("E1").duty == (0,)


def test_splits_are_reset():
    def streams(first, second):
        return [Stream("A", 150, 60, first, h=1), Stream("B", 150, 60, second, h=1), Stream("C", 40, 130, 4, h=1)]

    units = [Unit("E1", "A", "C", 270, installed_area=30), Unit("E2", "B", "C", 90, installed_area=30)]
    paths = {"A": ["E1"], "B": ["E2"], "C": [Split([Branch(0.75, ["E1"]), Branch(0.25, ["E2"])])]}
    design = rate(Problem(streams(3, 1), UTILITIES, emat=5), Network(units, paths))
    split = check_conditions(design, streams(1, 3)).design.network.paths["C"][0]
    assert split.branches[0].fraction[0] < 0.35


def test_a_cp_that_varies_is_followed():
    cold = Stream.from_polynomial("C", 30, 160, flow=1, coefficients=[1, 0.01], h=1)
    design = trimmed([Period("design", [HOT, cold])], [150])
    assert check_conditions(design, [HOT.scaled(0.98), cold.scaled(0.98)])
    assert not check_conditions(design, [HOT.scaled(1.02), cold.scaled(1.02)])


def test_bad_conditions_are_refused(single, seasons):
    with pytest.raises(InputError, match="no hot stream 'X'"):
        check_conditions(single, [HOT.replace(name="X"), COLD])
    with pytest.raises(InputError, match="one set of conditions"):
        check_conditions(single, seasons.problem)
    with pytest.raises(InputError, match="lack"):
        check_conditions(single, hentk.Problem([HOT, COLD], UTILITIES[:1]))
    with pytest.raises(InputError, match="'hot' or 'cold'"):
        operating_table(single, side="shell")
