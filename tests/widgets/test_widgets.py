"""The widgets, driven through their controls as a user would drive them."""

import base64
import re
import threading
from datetime import datetime

import pytest

import hentk
from hentk import Network, Period, Problem, Restrictions, Stream, Unit, widgets
from hentk.steam import case_study
from hentk.widgets.base import Outcome, WhatIf, slider

TEXTBOOK = Problem(
    [Stream("H1", 170, 60, 3), Stream("H2", 150, 30, 1.5), Stream("C1", 20, 135, 2), Stream("C2", 80, 140, 4)]
)
OIL = Stream.from_polynomial("oil", 159, 77, flow=210, coefficients=[0.16135, 0.01083, -2.49681e-5])
HOT, COLD = Stream("H", 150, 50, 2, h=1), Stream("C", 30, 130, 2, h=1)
TODAY = datetime(2026, 1, 1)
CSV = b"name,supply,target,cp\nH1,170,60,3\nH2,150,30,1.5\nC1,20,135,2\nC2,80,140,4\n"


def box(widget, line, column):
    """A text box of the stream table, counted from 0 on the page shown."""
    return widget.controls["table"].children[1 + line].children[1 + column]


def as_uploaded(name, content):
    return [{"name": name, "type": "", "size": len(content), "content": memoryview(content), "last_modified": TODAY}]


def test_pinch_follows_the_slider_and_the_table():
    widget = widgets.pinch(TEXTBOOK)
    assert widget.problem is TEXTBOOK and widget.result.hot_utility == 20
    assert widget.set(dt_min=20).result.hot_utility == 65 and widget.problem.emat == 20
    box(widget, 3, 3).value = "4,5"  # all of C2 lies above the pinch: 0.5 kW/K more over 60 K
    assert widget.result.hot_utility == 95
    box(widget, 3, 4).value = "240"
    assert widget.result.hot_utility == 65 and box(widget, 3, 3).value == ""
    assert base64.b64decode(widget._repr_mimebundle_()["image/png"]).startswith(b"\x89PNG")


def test_a_bad_entry_is_named_and_kept():
    widget = widgets.pinch(TEXTBOOK)
    for text, cause in [
        ("<b>", "'<b>' is not a number"),
        ("-3", "positive"),
        ("1,500", "thousands"),
        ("", "needs a cp"),
    ]:
        box(widget, 1, 3).value = text
        assert widget.wait().message.startswith("Row 2") and cause in widget.message
        assert box(widget, 1, 3).value == text and widget.problem is TEXTBOOK
        assert "<b>" not in widget._alert.value
    box(widget, 1, 3).value = "2"
    assert widget.problem.stream("H2").cp == 2 and not widget.message


def test_streams_are_added_removed_and_rescaled_with_their_curves():
    widget = widgets.pinch(Problem([OIL, HOT, COLD], restrictions=Restrictions(forbidden=[("H", "C")])))
    table = widget.controls["table"]
    table.edit(0, duty=2 * OIL.duty)
    table.remove(1)
    table.add()
    table.edit(2, name="boiler", t_supply=120, t_target=120, duty=500, kind="Cold")
    assert [stream.name for stream in widget.problem.streams] == ["oil", "C", "boiler"]
    assert widget.problem.stream("oil").curve.heat(100) == pytest.approx(2 * OIL.curve.heat(100))
    assert not widget.problem.restrictions.forbidden and "restrictions on H no longer" in widget._details.value


def test_typing_reaches_the_right_stream_on_a_later_page_and_period():
    streams = [Stream(f"H{n}", 100 + n, 50, 1) for n in range(15)]
    widget = widgets.pinch(Problem(periods=[Period("a", streams), Period("b", streams)])).set(period="b")
    widget.controls["table"]._page.value = 12
    box(widget, 1, 3).value = "7"
    assert [widget.problem.stream("H13", period).cp for period in "ab"] == [1, 7]


def test_slow_work_leaves_the_caller_free_and_can_be_stopped_or_overtaken():
    started, seen = threading.Semaphore(0), []

    def work(job):
        seen.append(job.values["x"])
        job.progress(0.5, 1234.0)
        started.release()
        assert job.stop.wait(60)
        return Outcome(result=job.values["x"])

    widget = WhatIf("slow", {"x": slider("x", 1, 0, 10)}, work, slow=True)
    assert started.acquire(timeout=60) and widget.is_busy and widget.result is None
    assert widget._bar.value == 0.5 and "1,234" in widget._status.value
    widget.set(x=2)
    assert started.acquire(timeout=60) and widget.result is None
    widget.stop()
    assert widget.wait().result == 2 and seen == [1, 2] and "Stopped" in widget.message


def test_a_fault_in_the_work_is_shown_and_fails_a_script():
    widget = WhatIf("broken", {}, lambda job: 1 / 0, slow=True)
    with pytest.raises(ZeroDivisionError):
        widget.wait()
    assert "ZeroDivisionError" in widget.message


@pytest.mark.parametrize(("values", "message"), [({"dt": 5}, "no control 'dt'"), ({"dt_min": 99}, "from 0 to 50")])
def test_set_refuses_what_a_user_could_not_do(values, message):
    with pytest.raises(hentk.InputError, match=message):
        widgets.pinch(TEXTBOOK).set(**values)


def test_dearer_steam_buys_more_recovery():
    widget = widgets.prices(hentk.read("yee_grossmann_4s_synheat"), method="search", effort=2000).wait()
    before = widget.design
    steam = before.problem.utilities[0]
    after = widget.set(**{f"price of {steam.name}": 5 * steam.price}).wait().design
    assert after.problem.utilities[0].price == 5 * steam.price
    assert after.hot_utility < before.hot_utility and after.tac < hentk.rate(after.problem, before).tac


def test_a_periods_own_price_moves_with_the_slider():
    periods = [Period("summer", [COLD]), Period("winter", [COLD], utilities={"HU": {"price": 100}})]
    problem = Problem(periods=periods, utilities=[hentk.Utility("HU", "hot", 200, 200, price=80)])
    widget = widgets.prices(problem, method="search", effort=50).wait()
    moved = widget.set(**{"price of HU": 120}).wait().problem
    assert [moved.utility("HU", p).price for p in (0, 1)] == [120, 140]


def test_durations_reweigh_the_same_network():
    problem = Problem(periods=[Period("summer", [HOT, COLD]), Period("winter", [COLD])])
    units = [Unit("E1", "H", "C", (200, 0)), Unit("HU1", "HU", "C", (0, 200))]
    design = hentk.rate(problem, Network(units, {"H": ["E1"], "C": ["E1", "HU1"]}))
    widget = widgets.periods(design, method="search", effort=20).wait()
    assert widget.design is design
    assert widget.set(period=1, **{"duration of winter": 3}).wait().design.hot_utility == pytest.approx(150)
    assert "Period winter" in [text.get_text() for text in widget.figure.axes[0].texts]
    kept = widget.design
    assert widget.set(redesign=True).wait().design.method == "search" and widget.design.tac <= kept.tac * (1 + 1e-9)
    assert "duration must be positive" in widget.set(**{"duration of winter": 0}).wait().message


def test_more_pieces_fit_better():
    widget = widgets.partitions(Problem([OIL, COLD]))
    errors = [widget.set(pieces=pieces).wait().result.temperature_error for pieces in (0, 4)]
    assert errors[1] < errors[0] / 100 and len(widget.problem.stream("oil").cp_pieces) == 4
    assert widgets.partitions(TEXTBOOK).wait().problem is TEXTBOOK


def test_steam_line_meets_the_published_flow_and_says_when_steam_is_too_cold():
    widget = widgets.steam_line(case_study()[0], temperature=225)
    assert widget.result.flow == pytest.approx(7.68, abs=0.01)
    assert "too cold" in widget.set(temperature=200).wait().message
    assert [user.name for user in widgets.steam_line(TEXTBOOK).problem.streams] == ["C1", "C2"]


def test_fouling_and_throughput_follow_the_effectiveness_formula():
    network = Network([Unit("E1", "H", "C", 200, installed_area=20)], {"H": ["E1"], "C": ["E1"]})
    widget = widgets.fouling(Problem([HOT, COLD]), network)
    # Q = CP ΔT_in NTU / (1 + NTU), with NTU = 4 in both.
    assert widget.set(fouling=0.5, unit="E1").wait().result.heat_recovery == pytest.approx(192, rel=1e-4)
    assert widget.set(fouling=0, throughput=125).wait().result.heat_recovery == pytest.approx(240, rel=1e-4)


def test_from_an_uploaded_file_to_a_report():
    widget = widgets.upload(method="search", effort=20)
    assert "nothing to design" in widget.set(design=True).wait().message
    widget.set(file=as_uploaded("my plant.csv", CSV.replace(b"cp", b"zzz"))).wait()
    assert widget.message and widget.problem is None
    assert widget.set(columns="zzz = cp").wait().result.hot_utility == 20 and widget.design is None
    design = widget.set(design=True).wait().design
    links = dict(re.findall(r'download="([^"]+)"[^>]+base64,([^"]+)"', widget._summary.value))
    assert f"{design.tac:,.0f} $/y" in base64.b64decode(links["my_plant_report.html"]).decode()
    assert base64.b64decode(links["my_plant_design.xlsx"]).startswith(b"PK")
    assert widget.set(emat="20").wait().design is None and widget.result.hot_utility == 65
