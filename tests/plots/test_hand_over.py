"""The result that is handed over: its answer, and its units in every place where it is shown."""

import json
import re

import openpyxl
import pytest

import hentk
from hentk import Network, Period, Problem, Stream, Unit, Utility, widgets
from hentk.cli import main
from hentk.plots import exchanger_profiles, report_html
from hentk.plots.style import svg
from hentk.targeting import cost_curve, place_utilities
from hentk.targeting.answer import Answer
from hentk.targeting.no_recovery import no_recovery
from hentk.trade_offs import TradeOff
from tests.plots.test_report import Page

STEAM = "Steam 200 °C"
UTILITIES = [
    Utility(STEAM, "hot", 200, 200, h=1, price=100, co2=0.25),
    Utility("LP", "hot", 100, 100, h=1, price=40, limit=500, co2=0.125),
    Utility("CW", "cold", 10, 20, h=1, price=10),
]
STREAMS = [Stream("H", 150, 50, 20, h=1), Stream("C", 50, 150, 20, h=1)]
PLANT = Problem(STREAMS, UTILITIES, emat=1, hours=8000, warnings=["A column at 100 °C was not read."])
UNITS = [Unit("E1", "H", "C", 1500), Unit("HU1", STEAM, "C", 500), Unit("CU1", "H", "CW", 500)]
NETWORK = Network(UNITS, {"H": ["E1", "CU1"], "C": ["E1", "HU1"]})
US = hentk.rate(PLANT.replace(units="US, €"), NETWORK)
OWN_UNIT = re.compile(r"°C|kW\b|m²|\d K\b|\[K\]|\$")


def command(capsys, *arguments):
    assert main([str(argument) for argument in arguments]) == 0
    return capsys.readouterr().out


def test_the_answer_against_figures_worked_by_hand():
    answer = Answer(hentk.rate(PLANT, NETWORK))
    # With no recovery: LP up to its limit of 500 kW, 1,500 kW of steam, and 2,000 kW of water.
    assert answer.before == pytest.approx((2000, 2000, 500 * 40 + 1500 * 100 + 2000 * 10, 500 + 3000))
    assert answer.saving == pytest.approx(190_000 - 55_000)
    assert answer.targets.dt_min == 25 and "25 K is the ΔTmin" in answer.against_targets[1]
    assert list(answer.levels["Load [kW]"]) == [500, 0, 500] and list(answer.levels["CO₂ [t/y]"]) == [1000, 0, 0]
    assert answer.across_pinch.empty  # at 25 K
    close = Answer(hentk.rate(PLANT.replace(emat=20), NETWORK))
    assert close.across_pinch["across"].sum() == pytest.approx(500 - 400)


def test_target_loads_are_at_the_designs_own_dt_min_though_the_water_is_closer():
    warm = Utility("CW", "cold", 40, 45, h=1, price=10)
    answer = Answer(hentk.rate(PLANT.replace(utilities=[UTILITIES[0], warm]), NETWORK))
    assert list(answer.levels["Target load [kW]"]) == pytest.approx([500, 500])


def test_no_recovery_weighs_periods_and_knows_when_it_cannot_be_done():
    periods = [Period("day", STREAMS, 1), Period("night", STREAMS[:1], 3, absent=["C"], utilities={"CW": {"price": 2}})]
    assert no_recovery(PLANT.replace(periods=periods)).cost == pytest.approx(190_000 / 4 + 2000 * 2 * 3 / 4)
    assert no_recovery(PLANT.replace(utilities=UTILITIES[1:])) is None


def test_the_report_runs_from_warnings_to_parsing_notes_in_the_users_units():
    text = Page(report_html(US)).text
    parts = [
        "A column at 212 °F",
        "135,000 €/y (71%)",
        "1,000 t/y",
        "Load [MMBtu/h]",
        "corresponds to",
        "HU1: approach",
    ]
    places = [text.index(part) for part in (*parts, "Cost of a unit assumed")]
    assert places == sorted(places)
    assert STEAM in text and not OWN_UNIT.search(text.replace(STEAM, "").replace("A in m²", ""))
    per_area, exponent = map(float, re.search(r"A \[ft²\] costs .* \+ ([\d.]+) A\^([\d.]+)", text).groups())
    assert per_area * (100 / 0.3048**2) ** exponent == pytest.approx(PLANT.cost.capital(100) - PLANT.cost.fixed)


def test_displays_plots_and_the_workbook_follow_the_units(tmp_path):
    problem = US.problem
    shown = [each._repr_html_() for each in (US, problem, hentk.targets(problem))]
    plotted = (US, hentk.targets(problem), place_utilities(problem), cost_curve(problem))
    for html in (*shown, *(svg(each.plot()) for each in plotted)):
        text = Page(html).text.replace(STEAM, "").replace("A in m²", "")
        assert "°F" in text and not OWN_UNIT.search(text)
    assert US.exchangers.loc["E1", "hot_in"] == 150 and "<td>302</td>" in US.exchangers._repr_html_()
    assert not any(OWN_UNIT.search(repr(each).replace(STEAM, "")) for each in (problem, *plotted))
    assert US._repr_png_().startswith(b"\x89PNG")
    US.to_excel(tmp_path / "design.xlsx")
    book = openpyxl.load_workbook(tmp_path / "design.xlsx")
    first = dict(zip(*list(book["Exchangers"].values)[:2], strict=True))
    assert [first[key] for key in ("Hot in [°F]", "Approach [°F]", "Duty [MMBtu/h]")] == pytest.approx(
        [302, 45, 5.1182], rel=1e-4
    )
    assert hentk.rate(hentk.read(tmp_path / "design.xlsx"), NETWORK).tac == pytest.approx(US.tac)


def test_a_profile_follows_a_condensing_stream_on_a_branch():
    vapour = Stream.from_segments("V", [(140, 120, 200), (120, 120, 600)], h=1)
    problem = Problem([vapour, Stream("C", 20, 100, 10, h=1)])
    split = hentk.Split([hentk.Branch(0.5, ["E1"]), hentk.Branch(0.5, ["E2"])])
    units = [Unit("E1", "V", "C", 400), Unit("E2", "V", "C", 400)]
    design = hentk.rate(problem, Network(units, {"V": [split], "C": ["E1", "E2"]}))
    hot, cold = (line.get_xydata().ravel() for line in exchanger_profiles(design, ["E2"]).axes[0].lines)
    assert hot == pytest.approx([0, 120, 300, 120, 400, 140]) and cold == pytest.approx([0, 60, 400, 100])


def test_widgets_take_and_show_the_users_units():
    widget = widgets.pinch(US.problem)
    assert widget.problem is US.problem and widget.controls["dt_min"].description == "ΔTmin [°F]"
    assert widget.set(dt_min=45).result.hot_utility == pytest.approx(500)
    widget.controls["table"].edit(0, t_supply=392)
    assert widget.problem.stream("H").t_supply == pytest.approx(200)
    assert widget.problem.stream("H").cp == pytest.approx(20)


def test_targets_take_fahrenheit_and_give_each_level(tmp_path, capsys):
    PLANT.replace(streams=STREAMS[1:]).save(case := tmp_path / "case.json")
    result = json.loads(command(capsys, "targets", case, "--dt-min", "54F", "--display-units", "US", "--json"))
    assert result["dt_min"] == 30
    assert result["periods"][0]["utility_loads"] == pytest.approx({STEAM: 1600, "LP": 400, "CW": 0})
    text = command(capsys, "targets", case, "--emat", "54F", "--display-units", "US")
    assert text.startswith("Warning: A column at 212 °F") and "6.824 MMBtu/h" in text
    assert re.search(r"LP .* 1\.365", text)


def test_an_earlier_workbook_is_renewed_and_a_users_own_is_left(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("hentk.cli.solve.synthesise", lambda *_, **__: US)
    monkeypatch.setattr(hentk.Design, "report", lambda *_: None)
    PLANT.save(case := tmp_path / "plant.json")
    hentk.rate(PLANT, NETWORK).to_excel(workbook := tmp_path / "design.xlsx")
    earlier = workbook.read_bytes()
    command(capsys, "solve", case, "--out", tmp_path)
    assert "Hot in [°F]" in next(openpyxl.load_workbook(workbook)["Exchangers"].values)
    assert (tmp_path / "design.xlsx.bak").read_bytes() == earlier
    openpyxl.Workbook().save(workbook)
    own = workbook.read_bytes()
    command(capsys, "solve", case, "--out", tmp_path)
    assert workbook.read_bytes() == own


def test_steam_takes_a_saved_design_and_keeps_its_report(tmp_path, capsys):
    US.save(tmp_path / "network.json")
    flags = ("--steam-temperature", "392F", "--latent-heat", 2000, "--out", tmp_path, "--json")
    result = json.loads(command(capsys, "steam", tmp_path, *flags))
    assert (result["steam"]["temperature"], result["parallel_flow"]) == (200, 0.25)
    text = Page((tmp_path / "steam_report.html").read_text(encoding="utf-8")).text
    assert "1,984 lb/h" in text and not OWN_UNIT.search(text.replace(STEAM, ""))


def test_a_split_user_is_split_within_its_own_range(tmp_path, capsys):
    rows = "Reboiler 1,150,150,3000\nDryer air,20,120,1500\nFeed heater,60,140,2000\nCIP,15,85,900\nTank coil,50,60,400"
    (path := tmp_path / "users.csv").write_text(f"Heater,Inlet (C),Outlet (C),Duty (kW)\n{rows}")
    text = command(capsys, "steam", path, "--steam-pressure", 10, "--return-temperature", 95)
    assert "'Tank coil' is split at 54.2 °C: condensate, entering at 64.2 °C" in text


def test_the_report_shows_shells_outlets_and_soft_streams():
    streams = [Stream("Gas", 300, 60, 20, h=1, soft=True), Stream("Feed", 40, 280, 25, h=1)]
    flue = Utility("Flue", "hot", 1000, 200, h=1, price=200, outlet="vented")
    units = [Unit("E1", "Gas", "Feed", 3000, shells=2), Unit("F1", "Flue", "Feed", 3000, utility_outlet=(400,))]
    network = Network(units, {"Gas": ["E1"], "Feed": ["E1", "F1"]})
    design = hentk.rate(Problem(streams, [flue], shells=hentk.Shells()), network)
    assert Answer(design).levels.loc[0, "Stack loss [kW]"] == pytest.approx(1000)
    text = Page(report_html(design)).text
    assert all(part in text for part in ("(2 shells)", "Flue to 400 °C", "Unused [kW]Gas601501,800"))
    assert "0 units" in report_html(hentk.rate(Problem(streams[:1]), Network([], {"Gas": []})))


@pytest.fixture(scope="module")
def options():
    bought = Network([Unit("HU1", STEAM, "C", 2000), Unit("CU1", "H", "CW", 2000)], {"H": ["CU1"], "C": ["HU1"]})
    return TradeOff(US.problem, {2: hentk.rate(US.problem, bought), 3: US}, US)


def test_the_widget_picks_an_option_and_hands_over_its_files(options):
    widget = widgets.simple_or_cheap(options)
    assert widget.design is US and widget.result is options
    assert widget.set(option="2 units", files=True).design is options.by_units[2]
    assert "Download the report" in widget._summary.value and "TAC [€/y]" in widget._summary.value
    line, *_, ring = options.plot(widget.design).axes[0].lines
    assert line.get_xydata().tolist() == [[2, widget.design.tac], [3, US.tac]] and list(ring.get_xdata()) == [2]


def test_solve_reports_the_option_that_is_picked(options, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("hentk.cli.solve.trade_off", lambda *_, **__: options)
    (stale := tmp_path / "options" / "7_units.json").parent.mkdir()
    stale.write_text("{}")
    solve, simple = ["solve", "aromatics_9s", "--out", str(tmp_path)], options.by_units[2]
    result = json.loads(command(capsys, *solve, "--pick-units", 2, "--xlsx", "--json"))
    assert result["tac"] == simple.tac == hentk.load(tmp_path).tac
    assert [row["extra_cost"] for row in result["options"]] == pytest.approx([simple.tac - US.tac, 0, 0])
    assert hentk.load(stale.with_name("3_units.json")).tac == US.tac and not stale.exists()
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"costs {simple.tac - US.tac:,.0f} €/y more than the cheapest" in report
    assert "Simple or cheap" in openpyxl.load_workbook(tmp_path / "design.xlsx").sheetnames
    assert main([*solve, "--pick-units", "1"]) == 1 and "the fewest is 2" in capsys.readouterr().err
    assert main([*solve, "--trade-off", "--method", "minlp"]) == 2


def test_a_design_is_kept_when_its_bound_is_refused(tmp_path, capsys, monkeypatch):
    design = hentk.rate(PLANT.replace(cost=hentk.CostLaw(0, 1, 1.5)), NETWORK)
    monkeypatch.setattr("hentk.cli.solve.synthesise", lambda *_, **__: design)
    monkeypatch.setattr(hentk.Design, "report", lambda *_: None)
    result = json.loads(command(capsys, "solve", "aromatics_9s", "--out", tmp_path, "--bound", "--json"))
    assert (result["tac"], result["lower_bound"]) == (design.tac, None) and "No lower bound" in result["notes"][0]
