"""The widgets on steam levels and on a heat pump."""

import pytest

import hentk
from hentk import Problem, Stream, Utility, widgets


def test_a_level_moves_in_the_problems_units():
    streams = [Stream("H", 200, 100, cp=10, zone="A"), Stream("C", 60, 130, cp=10, zone="B")]
    problem = Problem(streams, [Utility("LP", "both", 140, 140), Utility("CW", "cold", 20, 30)], units="°F")
    widget = widgets.steam_levels(problem)
    assert widget.set(LP=320).result.total_site.hot_utility == pytest.approx(400)
    assert "no utility is hot enough" in widget.set(LP=230).wait().message
    with pytest.raises(hentk.InputError, match="zone"):
        widgets.steam_levels(hentk.read("ahmad_4s"))


def test_a_heat_pump_follows_its_temperatures_and_the_price():
    streams = [Stream("Vapour", 70, 70, kind="hot", duty=1000), Stream("Boil", 90, 90, kind="cold", duty=900)]
    widget = widgets.heat_pump(
        Problem(streams, [Utility("HP", "hot", 200, 200, price=400), Utility("CW", "cold", 10, 20)])
    )
    assert widget.result.appraisal.saving > 0 > widget.set(electricity=0.3).result.appraisal.saving
    assert widget.set(source=58, sink=102).result.pumps[0].cop == pytest.approx(0.5 * 375.15 / 44)
    assert "does not cross the pinch" in widget.set(sink=65).result.warnings[0]
