import numpy as np
import pytest

from hentk import InfeasibleError, InputError, Problem, Stream
from hentk.exercises import DesignExercise, Exercise
from hentk.pinch_design import HandDesign


def test_answers_are_judged_within_the_tolerance():
    exercise = Exercise(lambda: 200.0, unit="kW", tolerance=0.01)
    assert exercise.check(201.9) and exercise.check(np.int64(199))
    assert not exercise.check(202.1)
    assert "too high" in repr(exercise.check(300)) and "200" not in repr(exercise.check(300))
    assert exercise.reveal() == 200


def test_several_numbers_must_all_be_right():
    exercise = Exercise(lambda: (20, 0))
    assert exercise.check([20, 0])
    assert not exercise.check([20, 1]) and not exercise.check(20)


def test_no_answer_still_runs_the_solution():
    assert not Exercise(lambda: 1).check(None)
    with pytest.raises(ZeroDivisionError):
        Exercise(lambda: 1 / 0).check(None)


@pytest.mark.parametrize("answer", ["20", float("nan"), [None]])
def test_a_non_number_is_refused(answer):
    with pytest.raises(InputError, match="the answer"):
        Exercise(lambda: 20).check(answer)


def test_only_explain_and_reveal_give_the_answer_away():
    exercise = Exercise(lambda: 330, unit="$/y", hint="Multiply.", working=lambda: "3 × 110")
    assert not any(secret in repr(each) for each in (exercise, exercise.check(None)) for secret in ("330", "110"))
    assert exercise.explain()._repr_markdown_() == "3 × 110\n\n**Answer:** 330 \\$/y."
    with pytest.raises(ZeroDivisionError):
        Exercise(lambda: 1, working=lambda: f"{1 / 0}").check(None)


def test_a_rounded_answer_is_asked_for_more_figures():
    assert "more significant figures" in repr(Exercise(lambda: 0.3125).check(0.31))
    assert "too high" in repr(Exercise(lambda: 0.3125).check(0.32))


PAIR = Problem([Stream("H", 150, 50, cp=2), Stream("C", 60, 160, cp=3)], emat=10)


def by_hand(duty=None, problem=PAIR):
    hand = HandDesign(problem)
    hand.place("H", "C", duty)
    hand.finish()
    return hand


@pytest.mark.parametrize(
    ("brief", "duty", "fault"),
    [
        ({"mer": True}, 159, "more than the MER target"),
        ({"dt_min": 15}, None, "closest approach"),
        ({"max_units": 2}, None, "has 3 units"),
        ({"max_tac": lambda: by_hand().design().tac - 1}, None, "its TAC"),
        ({"requires": {"recover under 100 kW": lambda d: d.heat_recovery < 100}}, None, "must recover under 100 kW"),
    ],
)
def test_each_part_of_a_brief_is_judged(brief, duty, fault):
    assert DesignExercise(PAIR).check(by_hand(duty))
    verdict = DesignExercise(PAIR, **brief).check(by_hand(duty))
    assert not verdict and fault in verdict.message


def test_a_design_is_rated_against_the_exercises_own_problem():
    exercise = DesignExercise(PAIR, by_hand, mer=True, max_units=3, max_tac=by_hand().design().tac)
    assert all(map(exercise.check, (by_hand(), by_hand().design(), by_hand().network, exercise.reveal())))
    assert "infeasible" in exercise.check(by_hand(problem=PAIR.replace(emat=5)).design()).message
    assert "3 units, 140 kW of heating" in repr(exercise.explain())
    started = HandDesign(PAIR)
    assert "No answer" in exercise.check(started).message
    started.place("H", "C")
    assert "unfinished" in exercise.check(started).message
    with pytest.raises(InputError, match="not a tuple"):
        exercise.check((140, 40))


def test_a_model_answer_must_meet_its_own_brief():
    with pytest.raises(InfeasibleError, match="own solution"):
        DesignExercise(PAIR, lambda: by_hand(100), mer=True).check(None)
