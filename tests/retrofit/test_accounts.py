"""Working out what was changed, what it costs, and whether it is allowed."""

import json
import math

import pytest

import hentk
from hentk import (
    Branch,
    CostLaw,
    InfeasibleError,
    InputError,
    Network,
    Problem,
    RetrofitTerms,
    Split,
    Stream,
    TemperatureStep,
    Unit,
    Utility,
)
from hentk.retrofit import Retrofit, appraise
from hentk.retrofit.comparison import compare

TERMS = RetrofitTerms(added_area=CostLaw(0, 400, 0.5), repipe=3000, resequence=2000, new_split=700)
PLANT = Problem(
    [Stream("H1", 250, 100, cp=2, h=1), Stream("H2", 200, 100, cp=2, h=1), Stream("C", 40, 190, cp=4, h=1)],
    [Utility("HU", "hot", 300, 300, h=1, price=100), Utility("CU", "cold", 20, 30, h=1, price=10)],
    emat=10,
    cost=CostLaw(5000, 100, 1, 0.25),
    retrofit=TERMS,
)
ROOMY = {"installed_area": 50}
EXISTING = Network(
    [
        Unit("E1", "H1", "C", 100, installed_area=1.5),
        Unit("E2", "H2", "C", 100, **ROOMY),
        Unit("HU1", "HU", "C", 400, **ROOMY),
        Unit("CU1", "H1", "CU", 200, **ROOMY),
        Unit("CU2", "H2", "CU", 100, **ROOMY),
    ],
    {"H1": ["E1", "CU1"], "H2": ["E2", "CU2"], "C": ["E2", "E1", "HU1"]},
)
STEP = TemperatureStep("desalter", -3)


def split(*paths):
    return Split(Branch(1 / len(paths), path) for path in paths)


def changed(paths=None, extra=(), **duties):
    units = [unit.replace(duty=duties.get(unit.name, unit.duty)) for unit in EXISTING.units]
    return Network([*units, *extra], {**EXISTING.paths, **(paths or {})})


@pytest.mark.parametrize(
    ("before", "after", "moved", "branches"),
    [
        (list("abcd"), list("anbcd"), "", 0),
        (list("abcd"), list("bcda"), "a", 0),
        (list("abcd"), list("dbca"), "ad", 0),
        (list("abcd"), ["a", split(["b"], ["c"]), "d"], "", 1),
        (list("abcd"), [split(["a"], ["n"], []), "b", "c", "d"], "", 2),
        ([split(["a"], ["b"]), "c", "d"], [split(["b"], ["a"]), "c", "d"], "", 0),
        ([split(["a"], ["b"]), "c", "d"], [split(["a", "c"], ["b"]), "d"], "c", 0),
        ([split(["a"], []), "b", "c", "d"], [split(["a", "b"], []), "c", "d"], "b", 0),
        ([split(["a", "b"], ["c", "d"])], [split(["a"], ["c", "b", "d"])], "b", 0),
        ([split(["a"], ["b"]), "c", "d"], [split(["a"], ["b"], ["n"]), "c", "d"], "", 1),
        ([split(["a"], []), "b", "c", "d"], ["a", split(["b"], ["c"]), "d"], "", 1),
        ([split(["a", "b"], ["c"]), "d"], [split([split(["a"], ["b"])], ["c"]), "d"], "", 1),
        (["a", STEP, "b", "c", "d"], [STEP, "a", "b", "c", "d"], "a", 0),
    ],
)
def test_moves_and_splits_follow_from_the_structures(before, after, moved, branches):
    def network(path, names):
        return Network([Unit(name, name.upper(), "crude", 1) for name in names], {"crude": path})

    found = compare(network(before, "abcd"), network(after, "abcdn"))
    assert ("".join(found.resequenced), sum(found.new_branches.values())) == (moved, branches)


@pytest.mark.parametrize("declared", ["E1", "E2"])
def test_a_swap_is_one_move_whichever_unit_made_it(declared):
    swapped = changed({"C": ["E1", "E2", "HU1"]}).replace(resequenced=[declared])
    assert appraise(PLANT, EXISTING, swapped).network.resequenced == (declared,)


def test_an_undeclared_move_is_charged():
    assert appraise(PLANT, EXISTING, changed({"C": ["E1", "E2", "HU1"]})).investment == 2000


def proposal():
    paths = {"C": [split(["E2"], ["N1"]), "E1", "HU1"], "H1": ["E1", "N1", "CU1"]}
    return changed(paths, [Unit("N1", "H1", "C", 100)], E1=200, CU1=0, HU1=200)


def test_the_work_list_by_hand():
    retrofit = appraise(PLANT, EXISTING, proposal())
    new_area = 100 / (0.5 * 60)  # 150 to 100 °C against 40 to 90 °C
    added = 200 / (0.5 * 50 / math.log(110 / 60)) - 1.5  # 250 to 150 °C against 90 to 140 °C
    costs = {(change.unit, change.change): change.cost for change in retrofit.changes}
    expected = {
        ("N1", "new unit"): 5000 + 100 * new_area,
        ("C", "new split"): 700,
        ("E1", "added area"): 400 * added**0.5,
        ("CU1", "out of service"): 0,
    }
    assert costs == pytest.approx(expected)
    investment = sum(expected.values())
    assert (retrofit.saving, retrofit.tac) == pytest.approx((22_000, 21_000 + 0.25 * investment))
    assert (retrofit.payback, retrofit.npv) == pytest.approx((investment / 22_000, 4 * 22_000 - investment))
    assert retrofit.costs["cost"].iloc[:-1].sum() == pytest.approx(retrofit.tac)
    assert retrofit.as_new_cost == hentk.rate(PLANT, retrofit).tac
    assert not appraise(PLANT, retrofit, retrofit.as_built).changes


def test_a_proposal_need_not_repeat_the_u_and_shells_of_an_existing_unit():
    units = [u.replace(u=0.1, shells=1, installed_area=7.5) if u.name == "E1" else u for u in EXISTING.units]
    retrofit = appraise(PLANT, EXISTING.replace(units=units), changed(E1=200, CU1=100, HU1=300))
    assert retrofit.network.unit("E1").shells == 1 and retrofit.added_area > 11


def test_npv_is_discounted():
    problem = PLANT.replace(retrofit=TERMS.replace(objective="npv", years=3, interest=0.1))
    retrofit = appraise(problem, EXISTING, proposal())
    assert retrofit.npv == pytest.approx(sum(22_000 / 1.1**year for year in (1, 2, 3)) - retrofit.investment)


def repiped():
    units = [unit.replace(hot="H1") if unit.name == "E2" else unit for unit in changed(CU1=100, CU2=200).units]
    return Network(units, {**EXISTING.paths, "H1": ["E1", "E2", "CU1"], "H2": ["CU2"]})


def test_a_repipe():
    assert [change[:4] for change in appraise(PLANT, EXISTING, repiped()).changes] == [("E2", "repipe", 0, 3000)]


@pytest.mark.parametrize(
    ("network", "terms", "message"),
    [
        (proposal(), {"limits": {"new_units": 0}}, "1 new units"),
        (proposal(), {"limits": {"new_splits": 0}}, "1 new splits"),
        (proposal(), {"limits": {"splits_per_stream": 0}}, "C has 1 splits"),
        (proposal(), {"max_added_area": 0}, "E1 needs"),
        (proposal(), {"max_added_area": {"E1": 3}}, "at most 3 m²"),
        (repiped(), {"limits": {"repipes": 0}}, "1 repipes"),
        (repiped(), {"repipe": None}, "no cost for a repipe"),
        (changed({"C": ["E1", "E2", "HU1"]}), {"limits": {"resequences": 0}}, "1 resequences"),
        (
            changed({"C": ["E2", "E1", "HU1", "HU2"]}, [Unit("HU2", "HU", "C", 100)], HU1=300),
            {"limits": {"new_utility_units": 0}},
            "1 new utility",
        ),
        (changed({"C": ["E2", TemperatureStep("free heat", 25), "E1", "HU1"]}, HU1=300), {}, "temperature steps"),
        (changed(E1=150), {}, "infeasible"),
    ],
)
def test_limits_are_checked(network, terms, message):
    with pytest.raises(InfeasibleError, match=message):
        appraise(PLANT.replace(retrofit=TERMS.replace(**terms)), EXISTING, network)


def test_a_cap_on_an_unknown_unit_is_refused():
    with pytest.raises(InputError, match="'E9'"):
        appraise(PLANT.replace(retrofit=TERMS.replace(max_added_area={"E9": 1})), EXISTING, EXISTING)


def test_doing_nothing_is_free_despite_rounded_areas_but_a_real_lack_is_not():
    train = hentk.read_network("crude_train_segmented.existing")
    crude = hentk.read("crude_train_segmented")
    idle = appraise(crude, train, train)
    assert (idle.investment, idle.payback) == (0, 0) and idle.tac == pytest.approx(27.79e6, rel=1e-3)
    small = train.replace(units=[u.replace(installed_area=100) if u.name == "E1" else u for u in train.units])
    assert appraise(crude, small, small).added_area > 190


def test_default_terms_are_stated():
    retrofit = appraise(PLANT.replace(retrofit=None), EXISTING, repiped())
    assert retrofit.investment == 5000 and "Retrofit terms assumed" in retrofit.problem.assumptions[-1]


def test_a_saved_retrofit_loads_whole_and_is_costed_afresh(tmp_path):
    retrofit = appraise(PLANT, EXISTING, proposal()).labelled("given", "a note")
    retrofit.save(path := tmp_path / "retrofit.json")
    document = json.loads(path.read_text(encoding="utf-8"))
    assert document["tac"] == retrofit.tac and document["as_new_cost"] == retrofit.as_new_cost
    path.write_text(json.dumps(document | {"investment": 1, "work_list": []}))
    loaded = hentk.load(path)
    assert isinstance(loaded, Retrofit) and loaded == retrofit


def test_names_stay_text_in_the_display_and_the_report(tmp_path):
    name = "<b>$x$"
    paths = {"C": ["E2", name, "E1", "HU1"], "H1": ["E1", name, "CU1"]}
    retrofit = appraise(PLANT, EXISTING, changed(paths, [Unit(name, "H1", "C", 50)], CU1=150, HU1=350))
    retrofit.report(tmp_path / "report.html")
    for page in (retrofit._repr_html_(), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert name not in page and "&lt;b&gt;" in page and "new unit" in page
