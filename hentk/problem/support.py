"""Which of a plant's terms a problem uses, and the one way in which a method refuses those that it cannot keep."""

from collections.abc import Collection

from hentk.errors import InputError
from hentk.problem import defaults
from hentk.problem.problem import Problem

RULES = ("max_overshoot", "min_fraction", "min_duty")
PRICES = ("match_costs", "carbon_price")  # kept by whatever uses Problem.cost_law and Problem.price
SEARCH_HINT = "The default method of synthesis takes every term."


def terms_used(problem: Problem) -> dict[str, str]:
    """The terms that `problem` uses, each with words that name it in a message."""
    utilities = [problem.utility(name, p) for p in range(len(problem.periods)) for name in problem.utility_by_name]
    named = {
        "limit": ("the limit on", [u.name for u in utilities if u.limit is not None]),
        "outlet": ("the free or vented outlet of", [u.name for u in utilities if u.has_free_outlet]),
        "both": ("the kind 'both' of", [u.name for u in utilities if u.kind == "both"]),
        "period_utilities": ("the changes by period to", [n for period in problem.periods for n in period.utilities]),
        "soft": ("the soft target of", [s.name for period in problem.periods for s in period.streams if s.soft]),
    }
    rules = problem.restrictions
    stated = {
        "max_overshoot": rules.max_overshoot is not None,
        "min_fraction": rules.min_fraction,
        "min_duty": rules.min_duty,
        "shells": problem.shells,
        "match_costs": problem.match_costs,
        "carbon_price": problem.carbon_price,
    }
    found = {
        key: f"{words} {defaults.listed([*dict.fromkeys(names)])}" for key, (words, names) in named.items() if names
    }
    return found | {key: key for key, value in stated.items() if value}


def refuse_terms(problem: Problem, who: str, *, takes: Collection[str] = (), hint: str = "") -> None:
    """Raise InputError, naming each term of `problem` that is not among those that `who` `takes`.

    A method lists what it keeps, not what it cannot, so that a term it has never heard of is refused.
    """
    refused = {key: words for key, words in terms_used(problem).items() if key not in takes}
    if "both" in refused:
        hint = "Give a level that is both raised and used as two utilities: a hot one, and a cold one with a credit."
    if refused:
        raise InputError(f"{who} cannot take {'; '.join(refused.values())}. {hint}".strip())
