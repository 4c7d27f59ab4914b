"""Curves, notebook displays and the report."""

import dataclasses
import re
from html.parser import HTMLParser

import pandas as pd
import pytest

import hentk
from hentk import Network, Period, Problem, Stream, Unit
from hentk.plots import composite_curves, report_html, target_curves
from hentk.plots.style import png

pytestmark = pytest.mark.filterwarnings("error")

HOT, COLD = "<blink>$a$</blink>", "น้ำมัน =1+1"


class Page(HTMLParser):
    """The tags, addresses and words of some HTML."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href", "xlink:href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def design():
    streams = [Stream(HOT, 150, 50, 2, h=1), Stream(COLD, 30, 130, 2, h=1)]
    periods = [Period("<blink>day", streams), Period("night", [stream.scaled(0.5) for stream in streams], 3)]
    problem = Problem(periods=periods, name="<blink>plant", source="A <blink>book", note="Flows <blink>guessed")
    match = Network([Unit("E1", HOT, COLD, (200, 100))], {HOT: ["E1"], COLD: ["E1"]})
    bought = Network([Unit("H", "HU", COLD, (200, 100)), Unit("C", HOT, "CU", (200, 100))], {HOT: ["C"], COLD: ["H"]})
    best = hentk.rate(problem, match).labelled("search", "A <blink>note")
    return dataclasses.replace(best, alternatives=(hentk.rate(problem, bought),))


def test_report_is_whole_self_contained_and_keeps_names_as_text(design):
    extra = ("<blink>Extra", ["<blink>words", ["<blink>item"], {"<blink>": "1"}, pd.DataFrame({"<blink>": [HOT]})])
    page = Page(report_html(design, extra_sections=[extra]))
    assert not {"blink", "script", "link", "img"} & set(page.tags)
    assert all(address.startswith("#") for address in page.addresses)
    assert page.tags.count("svg") == 7  # the areas, a grid and curves for each period, a profile, and the runner-up
    costs = [f"{each.tac:,.0f}" for each in (design, *design.alternatives)]
    told = [design.problem.source, design.problem.note, *design.notes, *design.problem.assumptions]
    for text in (HOT, COLD, *costs, *told, "Period <blink>day", "<blink>words", "<blink>item"):
        assert text in page.text


def test_displays_keep_names_as_text_and_show_assumptions(design):
    for shown in (design, design.problem, hentk.targets(design.problem)):
        html = shown._repr_html_()
        assert "blink" not in Page(html).tags and "<blink>plant" in Page(html).text
        assert not re.search(r"\$[^<]*\$", html)  # which MathJax would take for a formula
        assert len(html) < 20_000
    assert all(text in Page(design._repr_html_()).text for text in (*design.notes, *design.problem.assumptions))
    assert HOT in Page(design.problem._repr_html_()).text


def test_a_long_table_is_cut_short_and_says_so():
    html = Problem([Stream(f"H{n}", 100 + n, 50, 1) for n in range(300)])._repr_html_()
    assert "250 more rows" in html and len(html) < 10_000


@pytest.mark.parametrize(
    ("streams", "heat", "temperatures"),
    [
        ([("H1", 170, 60, 3), ("H2", 150, 30, 1.5), ("C1", 20, 135, 2), ("C2", 80, 140, 4)], 180, (90, 80)),
        ([("H", 150, 50, 2), ("C", 100, 160, 3)], 120, (110, 100)),
    ],
)
def test_the_pinch_is_marked_where_the_composites_come_closest(streams, heat, temperatures):
    figure = composite_curves(hentk.targets(Problem(Stream(*row) for row in streams), 10).period())
    (pinch,) = (line for line in figure.axes[0].lines if line.get_label().startswith("Pinch"))
    assert pinch.get_xdata() == pytest.approx([heat, heat], abs=1e-3)
    assert pinch.get_ydata() == pytest.approx(temperatures, abs=1e-3)


def test_a_redrawn_figure_is_the_same_as_a_fresh_one():
    lone = hentk.targets(Problem([Stream("boiler", 120, 120, kind="cold", duty=500)])).period()
    other = hentk.targets(hentk.read("aromatics_9s")).period()
    assert png(target_curves(lone, figure=target_curves(other))) == png(target_curves(lone))
