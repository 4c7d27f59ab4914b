import pytest

import hentk
from hentk.models.superstructure import all_matches
from hentk.plots import superstructure_diagram
from hentk.plots.style import INK

PROBLEM = hentk.read("yee_grossmann_4s_synheat")


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def bold_matches(figure):
    return [line for line in figure.axes[0].lines if line.get_marker() == "o" and line.get_color() == INK]


def test_every_pair_has_a_place_in_every_stage():
    figure = superstructure_diagram(PROBLEM, 3, symbol="T", index="p")
    assert len(bold_matches(figure)) == 2 * 2 * 3
    assert (texts(figure).count("H"), texts(figure).count("C")) == (2, 2)
    assert r"$T_{\mathrm{C2},4,p}$" in texts(figure)
    limited = PROBLEM.replace(restrictions=hentk.Restrictions(forbidden=[("H1", "C1")]))
    assert len(bold_matches(superstructure_diagram(limited, 3))) == 9


def test_chosen_matches_are_bold_and_carry_their_figures():
    chosen = {("H1", "C1", 1): 682.3, ("H2", "C2", 2): 0.0, ("HU", "C1"): 491.1}
    figure = superstructure_diagram(
        PROBLEM, matches=all_matches(PROBLEM, 2), chosen=chosen, temperatures={("H1", 2): 308.62}
    )
    assert len(bold_matches(figure)) == 1
    assert {"682", "491", "308.6"} <= set(texts(figure))


def test_any_name_can_be_drawn():
    problem = hentk.Problem([hentk.Stream("$a_^{", 150, 60, cp=1), hentk.Stream("feed", 20, 100, cp=1)])
    figure = superstructure_diagram(problem, 1)
    figure.canvas.draw()
    assert r"t[\$a_^{, 1]" in texts(figure)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stages": 0}, "1 or more"),
        ({"stages": 40}, "too many"),
        ({"chosen": [("C1", "H1", 1)]}, "a hot side and a cold side"),
        ({"chosen": [("H1", "C1", 3)]}, "a stage from 1 to 2"),
        ({"matches": ["H1"]}, "a match is"),
    ],
)
def test_what_cannot_be_drawn_is_refused(options, cause):
    with pytest.raises(hentk.InputError, match=cause):
        superstructure_diagram(PROBLEM, **options)
