import pytest

import hentk
from hentk import CostLaw, InputError, Problem, Stream, Utility, widgets
from hentk.pinch_design import HandDesign
from hentk.stills import WIDGET, keep_stills

UTILITIES = [Utility("steam", "hot", 200, 200, price=120), Utility("water", "cold", 10, 15, price=10)]
FOUR = Problem(
    [
        Stream("C1", 20, 135, cp=2),
        Stream("H1", 170, 60, cp=3),
        Stream("C2", 80, 140, cp=4),
        Stream("H2", 150, 30, cp=1.5),
    ],
    UTILITIES,
    emat=10,
    cost=CostLaw(fixed=1000, area=150, exponent=0.8),
)
SPLIT = Problem(
    [Stream("H1", 150, 60, cp=2), Stream("H2", 140, 70, cp=3), Stream("C", 90, 160, cp=6)], UTILITIES, emat=10
)


def press(board, button, **values):
    for name, value in values.items():
        board.controls[name].value = value
    board.controls[button].click()
    return board.message


def words(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_clicks_make_the_mer_design_and_its_steps_make_it_again():
    board = widgets.by_hand(FOUR)
    for hot, cold, side in (("H1", "C2", "above"), ("H2", "C1", "above"), ("H1", "C1", "below"), ("H2", "C1", "below")):
        board.click(cold, side).click(hot, side)
    board.click("steam").click("C1", "above")
    press(board, "finish")
    assert board.design.hot_utility == pytest.approx(20) and not board.hand.findings
    hand = HandDesign(FOUR)
    for step in board.hand.steps:
        eval(f"hand.{step}")
    assert hand.network == board.network
    assert board.wait().optimum.tac < board.design.tac
    assert all(f"{design.tac:,.0f}" in board._costs.value for design in (board.design, board.optimum))
    assert "E4 is gone" in press(board, "relax") and "infeasible" in board._costs.value
    board.controls["route"].index = len(board.hand.loops())
    assert "7.5 kW" in press(board, "relax")


def test_a_duty_is_set_in_the_users_units_and_a_bad_one_loses_nothing():
    board = widgets.by_hand(FOUR.replace(units="MW"), optimum=False).click("H1", "above").click("C2", "above")
    assert board.controls["duty"].value == 0.24
    press(board, "set_duty", duty=0.1)
    for duty, reason in ((5, "has only"), (0, "the duty")):
        assert reason in press(board, "set_duty", duty=duty)
        assert [unit.duty for unit in board.network.units] == [(pytest.approx(100),)]
    press(board, "undo")
    assert not board.network.units and board.controls["undo"].disabled


def test_a_mistake_is_made_and_explained():
    board = widgets.by_hand(FOUR, optimum=False).click("H1", "above").click("C1", "above")
    assert "breaks the CP rule" in board._said.value
    press(board, "undo")
    assert "CP rule" not in board._said.value
    assert "two utilities" in board.click("steam").click("water").message
    assert "from above the pinch to below" in board.click("H2", "above").click("C1", "below").message
    with pytest.raises(InputError, match="no C2 below the pinch"):
        board.click("C2", "below")


@pytest.mark.parametrize("shares", ["2.5, 3.5", "2,5; 3,5", "5,7", "2,5 3,5"])
def test_a_stream_is_split_and_mixed(shares):
    board = widgets.by_hand(SPLIT, optimum=False).click("C", "above")
    assert "a number for each" in press(board, "split", shares="half")
    assert "C/1 (41.7%), C/2 (58.3%)" in press(board.click("C", "above"), "split", shares=shares)
    board.click("H1", "above").click("C/1", "above").click("H2", "above").click("C/2", "above").click("C/2", "above")
    press(board, "mix")
    assert board.click("steam").message.startswith("HU1: steam to C, 200 kW") and not board.hand.findings


def test_the_grid_shows_what_each_stream_still_needs():
    hand = HandDesign(FOUR)
    hand.place("H1", "C2")
    hand.place("H2", "C1", side="above")
    assert {"20 kW to go", "120 kW to go", "140"} <= {*words(hand.plot())}


def test_an_unfinished_branch_that_runs_to_the_pinch_is_drawn_ending_there():
    hand = HandDesign(
        Problem([Stream("H", 200, 60, cp=4), Stream("A", 90, 150, cp=3), Stream("B", 90, 195, cp=3)], emat=10)
    )
    hand.split("H", [1, 1], side="above")
    assert hand.place("H/1", "A", 60)
    shown = words(hand.plot())
    assert {"140 kW to go", "200 kW to go", "130", "100"} <= {*shown} and not any("Pink" in text for text in shown)


@pytest.mark.parametrize("name", ["aromatics_9s", "yee_grossmann_4s_synheat"])
def test_openings_lie_on_the_figure_and_apart(name):
    hand = HandDesign(hentk.read(name), dt_min=10)
    openings = hand.grid().openings
    assert {(each.side, each.name) for each in openings} == {*hand.remaining.index}
    for place, (left, top, right, bottom) in enumerate(each.box for each in openings):
        assert 0 < left < right - 0.05 < 1 and 0 < top < bottom < 1
        assert all(right < a or c < left or bottom < b or d < top for a, b, c, d in (o.box for o in openings[:place]))


def test_only_hentks_widgets_are_saved_as_stills():
    ours = widgets.by_hand(FOUR, optimum=False)._repr_mimebundle_()
    other = {WIDGET: {}, "text/plain": "IntSlider(value=0)"}
    assert WIDGET in ours
    keep_stills({"type": "notebook", "content": {"cells": [{}, {"outputs": [{"data": ours}, {"data": other}, {}]}]}})
    assert ours.keys() == {"text/plain", "image/png"} and WIDGET in other
