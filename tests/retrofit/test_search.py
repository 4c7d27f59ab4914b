"""The network pinch, ranked changes, both optimisers and the command."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import hentk
from hentk import (
    CostLaw,
    InfeasibleError,
    InputError,
    Network,
    Period,
    Problem,
    Restrictions,
    RetrofitTerms,
    Stream,
    Unit,
)
from hentk.cli import main
from hentk.problem.terms import RETROFIT_LIMITS
from hentk.retrofit import appraise, as_table, network_pinch, optimise, rank_changes, simulate
from tests.retrofit.test_accounts import EXISTING, PLANT, TERMS
from tests.retrofit.test_simulation import CRUDE, PAIR, TRAIN, desalted, pair

QUICK = {"effort": 1500, "progress": False}
NO_CHANGES = dict.fromkeys(RETROFIT_LIMITS, 0)
PREHEAT = hentk.read("preheat_retrofit").replace(restrictions=Restrictions(max_branches={"hot": 1, "cold": 3}))
PREHEATERS = hentk.read_network("preheat_3_partitions.published")


def with_terms(problem, **changes):
    return problem.replace(retrofit=problem.retrofit.replace(**changes))


def test_the_network_pinch_of_one_match_by_hand():
    pinch = network_pinch(PAIR, pair(), dt_min=40)  # the hot stream may cool to 70 °C
    assert pinch.heat_recovery == pytest.approx(3 * 130)
    assert pinch.prices == ({"E1": pytest.approx(3, rel=1e-4)},)


def test_a_match_that_is_in_the_way_is_bypassed():
    problem = Problem(
        [Stream("H1", 200, 50, cp=10), Stream("H2", 100, 50, cp=0.1), Stream("C", 30, 200, cp=10)], emat=10
    )
    units = [Unit("E1", "H1", "C", 100), Unit("E2", "H2", "C", 1), Unit("HU1", "HU", "C", 1599)]
    units += [Unit("CU1", "H1", "CU", 1400), Unit("CU2", "H2", "CU", 4)]
    network = Network(units, {"H1": ["E1", "CU1"], "H2": ["E2", "CU2"], "C": ["E1", "E2", "HU1"]})
    pinch = network_pinch(problem, network)
    assert pinch.heat_recovery == pytest.approx(1500) and pinch.design.network.unit("E2").duty == (0,)


def test_an_approach_that_no_duties_can_keep():
    with pytest.raises(InfeasibleError, match="CU1"):
        network_pinch(PAIR.replace(emat=25, utilities=PAIR.utilities, assumptions=()), pair())


def test_chen_example_4_3():
    fixed, free = network_pinch(CRUDE, TRAIN, splits=False), network_pinch(CRUDE, TRAIN)
    assert fixed.design.network.paths == TRAIN.paths
    assert fixed.hot_utility <= 74_170 and free.hot_utility <= 73_020
    assert hentk.targets(CRUDE).hot_utility < free.hot_utility < fixed.hot_utility
    assert list(free.matches["approach"]) == pytest.approx([30] * len(free.limiting), abs=0.01)
    assert "E13" in free.limiting and "E23" not in free.limiting  # E23 is at 30 K too, and limits nothing
    assert free.plot().axes


@pytest.mark.parametrize(
    ("limits", "published"),
    [(NO_CHANGES, 24.16e6), (NO_CHANGES | {"new_units": 1}, 23.00e6), (CRUDE.retrofit.limits, 22.69e6)],
)
def test_chen_examples_4_4_and_4_2(limits, published):
    retrofit = optimise(with_terms(CRUDE, limits=limits), TRAIN, effort=5000, progress=False)
    assert retrofit.tac < published
    assert retrofit.network.by_name.keys() >= TRAIN.by_name.keys()


@pytest.mark.parametrize("cap", [0, 50])
def test_added_area_is_capped(cap):
    retrofit = optimise(with_terms(CRUDE, max_added_area=cap), TRAIN, **QUICK)
    assert retrofit.tac < retrofit.base_cost
    assert all(change.added_area <= cap + 0.02 for change in retrofit.changes if change.change == "added area")


@pytest.mark.parametrize(("method", "effort"), [("search", 1500), ("minlp", 8)])
def test_valeekiatkul_case_study_4(method, effort):
    retrofit = optimise(PREHEAT, PREHEATERS, method, area_method="chen", effort=effort, progress=False)
    assert retrofit.npv > 738_769 and retrofit.method == method


def test_interest_makes_the_model_buy_less():
    cheap, dear = (
        optimise(
            with_terms(PLANT, objective="npv", years=5, interest=rate, added_area=CostLaw(0, 9000)),
            EXISTING,
            "minlp",
            effort=1,
            progress=False,
        )
        for rate in (0.0, 1.0)
    )
    assert 0 <= dear.investment < cheap.investment and dear.npv < cheap.npv


@pytest.mark.parametrize("method", ["search", "minlp"])
def test_doing_nothing_is_an_answer(method):
    tight = simulate(PAIR, pair(), given="areas").network
    dear = PAIR.replace(cost=CostLaw(1e7, 1e6, 0.6))
    retrofit = optimise(dear, tight, method, effort=200 if method == "search" else 3, progress=False)
    assert not retrofit.changes and retrofit.tac == pytest.approx(retrofit.base_cost, rel=1e-4)


def test_a_plant_that_is_too_tight_is_mended_and_told():
    retrofit = optimise(PAIR.replace(emat=18, utilities=PAIR.utilities, assumptions=()), pair(470), **QUICK)
    assert retrofit.closest_approach > 18 - 1e-3 and "Doing nothing is not allowed" in retrofit.notes[-1]


def test_periods_steps_shells_and_latent_heat():
    problem, network = desalted()
    problem = problem.replace(cost=CostLaw(1000, 100, 0.8, 0.3), retrofit=RetrofitTerms(repipe=500, resequence=500))
    pinch = network_pinch(problem, network)
    assert pinch.heat_recovery > simulate(problem, network).heat_recovery and len(pinch.prices) == 2
    for retrofit in (
        optimise(problem, network, **QUICK),
        rank_changes(problem, network, kinds="resequence", progress=False)[0],
    ):
        assert retrofit.tac < retrofit.base_cost
        assert (retrofit.network.unit("E1").shells, retrofit.network.unit("E2").u) == (2, 0.3)
    with pytest.raises(InputError, match="Use the method 'search'"):
        optimise(problem, network, "minlp")


def test_the_model_with_periods():
    low = Period("low", [stream.scaled(0.5) for stream in PLANT.streams])
    problem = PLANT.replace(periods=[PLANT.periods[0], low])
    network = EXISTING.replace(units=[unit.replace(duty=[unit.duty[0], unit.duty[0] / 2]) for unit in EXISTING.units])
    retrofit = optimise(problem, network, "minlp", effort=2, progress=False)
    assert retrofit.tac < 0.7 * retrofit.base_cost


def test_ranking_is_by_cost_and_can_be_followed():
    problem = PLANT.replace(retrofit=TERMS.replace(limits={"new_splits": 1}))
    ranking = rank_changes(problem, EXISTING, progress=False)
    table = ranking.table
    assert set(table["change"]) == {"none", "new match", "resequence", "repipe", "new split"}
    assert table["tac"].is_monotonic_increasing and not table["hot_utility"].is_monotonic_increasing
    for kind, retrofit in zip(table["change"], ranking, strict=True):
        structural = [c.change for c in retrofit.changes if c.change not in ("added area", "out of service")]
        assert structural == {"none": [], "new match": ["new unit"]}.get(kind, [kind])
        assert appraise(problem, EXISTING, retrofit).tac == retrofit.tac
    row = table["change"].tolist().index("new split")
    after = ranking.accept(row, kinds=["new split", "resequence"])
    assert "new split" not in set(after.table["change"]) and after[0].tac <= ranking[row].tac
    assert "Accepted" in after._repr_html_()


def test_a_checkpoint_is_taken_up(tmp_path):
    first = optimise(CRUDE, TRAIN, checkpoint=tmp_path / "best.json", **QUICK)
    assert optimise(CRUDE, TRAIN, checkpoint=tmp_path / "best.json", effort=1, progress=False).tac <= first.tac
    kept = hentk.load(tmp_path / "best.json")
    assert kept.changes and kept.tac == pytest.approx(first.tac, rel=0.01)
    with pytest.raises(InputError, match="for another problem"):
        optimise(CRUDE, first.as_built, checkpoint=tmp_path / "best.json", effort=1, progress=False)


def test_a_retrofit_repeats_on_an_executor_and_can_be_stopped():
    with ThreadPoolExecutor(1) as executor:
        assert optimise(CRUDE, TRAIN, executor=executor, **QUICK).network == optimise(CRUDE, TRAIN, **QUICK).network
    stop = threading.Event()
    stopped = optimise(CRUDE, TRAIN, effort=10**9, stop=stop, progress=lambda *_: stop.set())
    assert any("Stopped early" in note for note in stopped.notes)


def test_the_command(tmp_path, capsys):
    PLANT.replace(retrofit=None).save(tmp_path / "plant.json")
    as_table(PLANT, EXISTING).to_csv(tmp_path / "units.csv", index=False)
    arguments = ["retrofit", str(tmp_path / "plant.json"), str(tmp_path / "units.csv"), "--effort", "300"]
    assert main([*arguments, "--out", str(tmp_path / "out"), "--json"]) == 0
    printed, loaded = json.loads(capsys.readouterr().out), hentk.load(tmp_path / "out")
    assert printed["tac"] == pytest.approx(loaded.operating_cost + 0.25 * loaded.investment) and loaded.saving > 0
    assert hentk.read(tmp_path / "out" / "case.json").retrofit.repipe == 5000
    assert "Work list" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    again = ["retrofit", str(tmp_path / "out" / "case.json"), arguments[2], "--throughput", "1.2"]
    assert main([*again, "--out", str(tmp_path / "out")]) == 2 and "which is an input" in capsys.readouterr().err
    assert main([*arguments[:2], "crude_train_segmented.existing", "--out", str(tmp_path / "none")]) == 2
    assert "'E1' names 'Bott Cool 1'" in capsys.readouterr().err and not (tmp_path / "none").exists()
