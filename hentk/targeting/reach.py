"""Whether the utilities and the other streams can bring every stream to its target."""

from collections.abc import Sequence

import numpy as np

from hentk.errors import InfeasibleError, InputError
from hentk.problem import Period, Problem, Stream, Utility
from hentk.problem.support import refuse_terms, terms_used
from hentk.targeting.cascade import cascade
from hentk.targeting.utilities import place_utilities

NEAR = 1e-3  # K; an outlet this close to the minimum approach is left for the rating to judge


def check_reach(problem: Problem) -> None:
    """Raise InputError, naming the stream, where no network could meet a target at the problem's approach.

    Limits on the utilities that even the energy targets would break raise InfeasibleError.
    """
    terms = terms_used(problem)
    refuse_terms(problem, "a network", takes=terms.keys() - {"both"})
    _check_min_duty(problem)
    for period in problem.periods:
        when = f"period {period.name!r}: " if len(problem.periods) > 1 else ""
        for heating in (True, False):
            if reason := _out_of_reach(problem, period, heating):
                raise InputError(when + reason)
        if "limit" in terms:
            # Only emat binds a network, and the prices do not matter here.
            streams = [stream.replace(dt_contribution=None) for stream in period.streams]
            utilities = [problem.utility(name, period.name) for name in problem.utility_by_name]
            plain = [utility.replace(dt_contribution=None, price=1.0) for utility in utilities]
            try:
                place_utilities(Problem(streams, plain), dt_min=max(problem.emat - NEAR, 0.0))
            except InfeasibleError as error:
                reason = str(error).partition(": ")[2]
                raise InfeasibleError(
                    f"{when}no network can meet the process at {problem.emat:g} K: {reason}"
                ) from None


def _check_min_duty(problem: Problem) -> None:
    if not (minimum := problem.restrictions.min_duty):
        return
    for name in (stream.name for stream in problem.streams):
        versions = [period.by_name[name] for period in problem.periods if name in period.by_name]
        if (duty := max(s.duty for s in versions)) < minimum * (1 - 1e-9) and not all(s.soft for s in versions):
            raise InputError(
                f"stream {name!r} has only {duty:,.6g} kW, so no unit on it can pass the min_duty of {minimum:g} kW"
            )


def _out_of_reach(problem: Problem, period: Period, heating: bool) -> str:
    """Past the best utility that they can use, the process streams must cover each other."""
    sign, emat = (1 if heating else -1), problem.emat  # cooling is heating upside down
    kind, degree, verb = ("hot", "hotter", "heat") if heating else ("cold", "colder", "cool")
    needy = [stream for stream in period.streams if stream.is_hot != heating and not stream.soft]
    others = [stream for stream in period.streams if stream.is_hot == heating]
    utilities = (problem.utility(name, period.name) for name in problem.utility_by_name)
    ranked = sorted((u for u in utilities if u.is_hot == heating), key=lambda u: -sign * u.t_supply)
    barred: Utility | None = None
    for utility in (*ranked, None):
        if short := _shortfall(needy, others, sign * utility.t_supply - emat if utility else -np.inf, sign, emat):
            stream = max(needy, key=lambda each: sign * each.t_target)
            failure = f"stream {stream.name!r} cannot reach its target of {stream.t_target:g} °C"
            lack = f"the process streams {verb} {short:,.6g} kW too little. With an approach of {emat:g} K it needs"
            wanted = f"a {kind} utility at {stream.t_target + sign * emat:g} °C or {degree}"
            if barred:
                return (
                    f"{failure}: it starts at {stream.t_supply:g} °C, so it cannot use {barred.name!r}, which leaves "
                    f"every unit at {barred.t_target:g} °C, and {lack} {wanted} that leaves at "
                    f"{stream.t_supply + sign * emat:g} °C or {degree}. If {barred.name!r} may leave short of its "
                    "target, as flue gas may, set its outlet to 'vented' or 'free'"
                )
            there = f"{utility.name!r} is at {utility.t_supply:g} °C" if utility else f"there is no {kind} utility"
            return f"{failure}: no utility is {kind} enough ({there}) and {lack} {wanted}"
        if utility and utility.has_free_outlet:
            return ""
        if utility:  # it runs its whole range in every unit, so its outlet must clear the stream's supply
            needy, barred = [s for s in needy if sign * (utility.t_target - s.t_supply) < emat - NEAR], utility
    return ""


def _shortfall(needy: Sequence[Stream], others: Sequence[Stream], limit: float, sign: int, emat: float) -> float:
    """The heat [kW] that `others` cannot exchange with `needy` past `limit`, a temperature [°C] times `sign`."""
    if all(sign * stream.t_target <= limit + 1e-9 for stream in needy):
        return 0.0
    temperatures, surplus = cascade([*needy, *others], [0.0] * len(needy) + [-sign * emat] * len(others))
    levels, spare = (temperatures, surplus) if sign > 0 else (-temperatures[::-1], (surplus - surplus[-1])[::-1])
    at_limit = np.interp(-limit - 1e-9, -levels, spare)
    short = -float(min(spare[levels > limit + 1e-9].min(initial=0.0), at_limit))
    return short if short > 1e-7 * sum(stream.duty for stream in needy) else 0.0
