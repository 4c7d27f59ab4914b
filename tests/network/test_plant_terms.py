"""The rating and the review under a real plant's terms, against values worked by hand."""

import json
import math

import pytest

import hentk
from hentk import (
    Branch,
    InfeasibleError,
    InputError,
    MatchCost,
    Network,
    Period,
    Problem,
    Restrictions,
    Shells,
    Split,
    Stream,
    Unit,
    Utility,
    rate,
)
from hentk.network.design import rate_strictly
from hentk.targeting import equivalent_dt_min

HOT, COLD = Stream("H", 150, 50, cp=2, h=1), Stream("C", 30, 130, cp=2, h=1)
PAIR = Network([Unit("E1", "H", "C", 200)], {"H": ["E1"], "C": ["E1"]})
FEED = Stream("Feed", 320, 450, cp=20, h=1)


def fired(outlet, leaves, **more):
    gas = Utility("Gas", "hot", 1100, 180, h=1, price=220, outlet=outlet, **more)
    return rate(
        Problem([FEED], [gas]), Network([Unit("F", "Gas", "Feed", 2600, utility_outlet=leaves)], {"Feed": ["F"]})
    )


def split(fraction, duty, **rules):
    """A heater on each of two branches; the first takes `duty` [kW] on `fraction` of the flow."""
    units = [Unit("A", "HU", "C", duty), Unit("B", "HU", "C", 200 - duty)]
    problem = Problem([COLD], [Utility("HU", "hot", 600, 600)], restrictions=Restrictions(**rules))
    return problem, Network(units, {"C": [Split([Branch(fraction, ["A"]), Branch(1 - fraction, ["B"])])]})


def test_a_vented_utility_is_paid_for_by_its_flow():
    design = fired("vented", 410, co2=0.2)
    assert design.area == pytest.approx(2600 / 0.5 * math.log(650 / 90) / 560)
    assert design.operating_cost == pytest.approx(220 * 2600 * 920 / 690)
    assert design.co2 == pytest.approx(2600 * 920 / 690 * 0.2 * 8)
    assert design.costs.cost.iloc[:-1].sum() == pytest.approx(design.tac)
    assert fired("free", 410).operating_cost == pytest.approx(220 * 2600)
    assert fired("free", 410).co2 is None


@pytest.mark.parametrize(
    ("outlet", "leaves", "more", "fault"),
    [
        ("fixed", 410, {}, "outlet is fixed at 180"),
        ("vented", 1100, {}, "cannot leave F at 1100"),
        ("vented", 325, {}, "approach of 5"),
        ("vented", 410, {"limit": 3400}, "3,466.67 kW of Gas is bought"),
    ],
)
def test_an_outlet_or_a_limit_that_is_not_kept(outlet, leaves, more, fault):
    with pytest.raises(InfeasibleError, match=fault):
        fired(outlet, leaves, **more)


def test_utilities_change_by_period():
    winter = Period("winter", [HOT], 3, utilities={"CW": {"t_supply": 10, "t_target": 10, "price": 2, "h": 0.25}})
    water = Utility("CW", "cold", 30, 30, h=1, price=10, co2=0.1)
    problem = Problem(periods=[Period("summer", [HOT]), winter], utilities=[water], carbon_price=100, hours=1000)
    design = rate(problem, Network([Unit("K", "H", "CW", [200, 200])], {"H": ["K"]}))
    assert design.operating_cost == pytest.approx(200 * (10 / 4 + 2 * 3 / 4 + 10))
    assert design.area == pytest.approx(200 * 5 * math.log(140 / 40) / 100)
    assert problem.in_period("winter").utilities[0].price == 2
    with pytest.raises(InputError, match="'winter' changes 'CW', which is not a utility"):
        problem.replace(utilities=[water.replace(name="river")])


def test_a_soft_stream_may_stop_short_but_not_pass_its_target():
    assert rate(Problem([HOT.replace(t_target=20, soft=True), COLD]), PAIR).area == pytest.approx(20)
    assert rate(Problem([HOT.replace(soft=True)]), Network([], {})).warnings == ()
    with pytest.raises(InfeasibleError, match="too much"):
        rate(Problem([HOT.replace(t_target=60, soft=True), COLD]), PAIR)


def test_shells_are_sized_and_costed():
    # With equal CPs and 100 K over 20 K, each of N shells has F_T = x / artanh(x), where x = 5 / (N √2).
    def area(shells):
        x = 5 / shells / math.sqrt(2)
        return 20 * math.atanh(x) / x

    problem = Problem([HOT, COLD], shells=Shells(0.8))
    design = rate(problem, PAIR)
    assert design.network.units[0].shells == 6
    assert design.tac == pytest.approx(8000 + 6 * 500 * (area(6) / 6) ** 0.75, rel=1e-5)
    assert rate(problem.replace(shells=Shells(0.8, 2)), PAIR).network.units[0].shells == 11
    for shells, rules, fault in ((4, Shells(0.8), "F_T of 0.634"), (10, Shells(0.8, 2), "shells of 2.1 m²")):
        with pytest.raises(InfeasibleError, match=fault):
            rate(problem.replace(shells=rules), PAIR.replace(units=[PAIR.units[0].replace(shells=shells)]))
    stated = rate(Problem([HOT, COLD]), design.network)  # without the term, a unit is costed whole
    assert stated.tac == pytest.approx(8000 + 500 * area(6) ** 0.75, rel=1e-5)


def test_the_largest_factor_and_every_fixed_cost_apply():
    costs = [MatchCost("H", factor=2, fixed=10), MatchCost(cold="C", factor=3, fixed=5), MatchCost("HU", factor=9)]
    assert rate(Problem([HOT, COLD], match_costs=costs), PAIR).tac == pytest.approx(3 * (8000 + 500 * 20**0.75) + 15)


@pytest.mark.parametrize(
    ("rule", "kept", "broken"),
    [("max_overshoot", {"C": 50}, 49.9), ("min_fraction", 0.2, 0.21), ("min_duty", 60, 60.1)],
)
def test_rules_bind_methods_and_only_warn_in_the_rating(rule, kept, broken):
    assert not any(rule in text for text in rate_strictly(*split(0.2, 60, **{rule: kept})).warnings)
    assert sum(f"{rule} is" in text for text in rate(*split(0.2, 60, **{rule: broken})).warnings) == 1
    with pytest.raises(InfeasibleError, match=rule):
        rate_strictly(*split(0.2, 60, **{rule: broken}))


@pytest.mark.parametrize(
    ("fraction", "duty", "words"),
    [
        (0.5, 100, []),
        (0.2, 60, ["180.0 °C, which is 50.0 K past"]),
        (0.005, 1, ["0.5 % of the flow", "passes only 1 kW"]),
    ],
)
def test_branches_and_slivers_are_reviewed(fraction, duty, words):
    warnings = rate(*split(fraction, duty)).warnings
    assert all(each in text for each, text in zip(words, warnings, strict=True))


def test_crosses_and_bypasses_are_reviewed():
    assert "E1 needs 5" in rate(Problem([HOT, COLD]), PAIR).warnings[0]
    assert rate(Problem([HOT, COLD], shells=Shells()), PAIR).warnings == ()
    periods = [Period("full", [HOT, COLD]), Period("half", [HOT.scaled(0.5), COLD.scaled(0.5)])]
    network = PAIR.replace(units=[Unit("E1", "H", "C", [200, 100])])
    assert "4.1 K in E1 in period half" in rate(Problem(periods=periods), network).warnings[-1]
    assert not any("bypass" in text for text in rate(Problem(periods=periods, emat=4), network).warnings)


def recovering(duty, **more):
    units = [Unit("E1", "H", "C", duty), Unit("HU1", "HU", "C", 200 - duty), Unit("CU1", "H", "CU", 200 - duty)]
    return rate(Problem([HOT, COLD], **more), Network(units, {"H": ["E1", "CU1"], "C": ["E1", "HU1"]}))


def test_energy_use_and_token_matches_are_reviewed():
    assert [equivalent_dt_min(recovering(duty)) for duty in (200, 100, 0)] == [20, 70, None]
    assert not any("far above" in text for text in recovering(190).warnings)
    first, energy, token = recovering(
        1.8, restrictions=Restrictions(required=[("H", "C")]), warnings=["Unread."]
    ).warnings
    assert first == "Unread."
    assert "198 kW of heating, far above the target of 0 kW" in energy
    assert "token unit of 1.8 kW" in token


def test_a_little_heating_above_a_target_of_zero_is_queried_only_where_it_is_costly():
    def is_queried(price):
        utilities = [Utility("HU", "hot", 250, 250, price=price), Utility("CU", "cold", 5, 10)]
        return any("far above" in text for text in recovering(160, utilities=utilities).warnings)

    assert is_queried(800) and not is_queried(80)


@pytest.mark.parametrize(
    ("kind", "ends", "outlet", "leaves", "said"),
    [
        ("hot", (90, 60), "free", 87, "3 K of its 30 K in U1 (10 times the flow)"),
        ("cold", (5, 15), "free", 7, "2 K of its 10 K in U1 (5 times the flow)"),
        ("hot", (90, 60), "free", 75, None),
        ("hot", (90, 60), "vented", 87, None),  # its flow is paid for
    ],
)
def test_a_free_utility_that_hardly_changes_temperature_is_queried(kind, ends, outlet, leaves, said):
    stream = Stream("S", *((30, 50) if kind == "hot" else (50, 30)), cp=5)
    unit = Unit("U1", *(("Loop", "S") if kind == "hot" else ("S", "Loop")), 100, utility_outlet=[leaves])
    design = rate(Problem([stream], [Utility("Loop", kind, *ends, outlet=outlet)]), Network([unit], {"S": ["U1"]}))
    assert [said in text for text in design.warnings] == ([True] if said else [])


@pytest.mark.parametrize(
    "changes",
    [
        {"streams": [HOT.replace(soft=True), COLD]},
        {"streams": [HOT.replace(zone="A"), COLD]},
        {"utilities": [Utility("LP", "hot", 150, 150, limit=0)]},
        {"utilities": [Utility("LP", "both", 150, 150)]},
        {"utilities": [Utility("Oil", "hot", 300, 200, outlet="free", co2=0.2, dt_contribution=0)], "carbon_price": 9},
        {"restrictions": Restrictions(max_overshoot=0)},
        {"shells": Shells(0, 100)},
        {"match_costs": [MatchCost(cold="C", fixed=5)]},
        {"hours": 6000, "warnings": ["Unread."]},
    ],
)
def test_a_term_is_saved_in_format_version_2(changes, tmp_path):
    path, plain = tmp_path / "design.json", Problem([HOT, COLD])
    for problem, version in ((plain, 1), (plain.replace(**changes), 2)):
        design = rate(problem, PAIR).warned("Cut short.")
        design.save(path)
        assert json.loads(path.read_text(encoding="utf-8"))["format_version"] == version
        assert (hentk.load(path), hentk.load(path).warnings) == (design, design.warnings)


def test_a_design_with_no_units_is_saved(tmp_path):
    design = rate(Problem([HOT.replace(soft=True)]), Network([], {}))
    design.save(tmp_path / "design.json")
    assert hentk.load(tmp_path / "design.json") == design


def test_dt_min_is_another_name_for_emat():
    assert Problem([HOT], dt_min=7) == Problem([HOT], emat=7)
    assert Problem([HOT]).replace(dt_min=7).dt_min == 7
    with pytest.raises(InputError, match="two names"):
        Problem([HOT], dt_min=7, emat=8)


def test_the_nesting_of_splits_is_limited(tmp_path):
    path, document = ["E1"], ["E1"]
    for _ in range(20):
        path = [Split([Branch(1, path)])]
    rate(Problem([HOT, COLD]), PAIR.replace(paths={"H": path, "C": ["E1"]})).save(tmp_path / "deep.json")
    assert hentk.load(tmp_path / "deep.json").area == pytest.approx(20)
    with pytest.raises(InputError, match="the limit is 20"):
        Split([Branch(1, path)])
    for _ in range(200):
        document = [{"split": [{"fraction": [1], "path": document}]}]
    (tmp_path / "deep.json").write_text(json.dumps({"units": [], "paths": {"H": document}}))
    with pytest.raises(InputError, match="the limit is 20"):
        hentk.read_network(tmp_path / "deep.json")
