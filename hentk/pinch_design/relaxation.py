"""Giving up a little energy, so that a MER design keeps the rules for branches and units.

Every step takes duty from an exchanger and leaves it to the utilities, which widens the approaches downstream.
"""

from itertools import count

from hentk.errors import InfeasibleError
from hentk.network import Network, Unit
from hentk.network.rating import FRACTION_TOLERANCE, LIMIT_TOLERANCE, OVERSHOOT_TOLERANCE, Rating, evaluate, overshoot
from hentk.network.structure import IDLE, units_on
from hentk.pinch_design.routes import without_units
from hentk.problem import Problem, Stream, Utility

UNDONE = 1e-6  # share of a stream's duty
STEPS = 20  # for each unit


def within_rules(problem: Problem, network: Network) -> Network:
    """The single-period network, relaxed until it breaks no rule; InfeasibleError if it cannot be."""
    for _ in range(STEPS * len(network.units) + 1):
        rating = evaluate(problem, network)
        if not rating.breaches:
            return network
        if (relieved := _relieved(problem, network, rating)) is None:
            break
        network = topped_up(problem, relieved)
    raise InfeasibleError(
        "the pinch method could not keep these rules; ease them, or try the method 'auto':", rating.breaches
    )


def _changed(network: Network, name: str, by: float) -> Network:
    if network.unit(name).duty[0] + by <= IDLE:
        return without_units(network, {name})
    return network.replace(units=[u.replace(duty=u.duty[0] + by) if u.name == name else u for u in network.units])


def _relieved(problem: Problem, network: Network, rating: Rating) -> Network | None:
    """The network with the smallest unit that breaks a rule removed, cut back, or given more to do."""
    rules, streams = problem.restrictions, problem.periods[0].by_name
    for unit in sorted(network.units, key=lambda unit: unit.duty):
        [state], [duty] = rating.states[unit.name], unit.duty
        sides = [
            (streams[name], span) for name, span in ((unit.hot, state.hot_span), (unit.cold, state.cold_span)) if span
        ]
        for stream, span in sides:
            if span.share < (rules.min_fraction or 0.0) - FRACTION_TOLERANCE:
                return without_units(network, {unit.name})
            allowed = rules.overshoot_limit(stream)
            if allowed is not None and (excess := overshoot(stream, span) - allowed) > OVERSHOOT_TOLERANCE:
                return _changed(network, unit.name, -excess / abs(stream.curve.last_slope) * span.share)
        if duty < (rules.min_duty or 0.0) * (1 - LIMIT_TOLERANCE):
            path = network.paths[sides[0][0].name]
            if len(sides) == 2 or path[-1] != unit.name:
                return without_units(network, {unit.name})
            # The stream's last heater or cooler would only come back, so it takes load from the largest unit before it.
            donor = max(units_on(path[:-1]), key=lambda name: network.unit(name).duty, default=None)
            return _changed(network, donor, duty - (rules.min_duty or 0.0)) if donor else None
    return None


def topped_up(problem: Problem, network: Network) -> Network:
    """The network with what each stream lacks given to its last heater or cooler, or else to the cheapest that can."""
    for name, lack in evaluate(problem, network).shortfalls[0].items():
        if not (stream := problem.stream(name)).soft and lack > max(UNDONE * stream.duty, IDLE):
            network = _finished(problem, network, stream, lack)
    return network


def _finished(problem: Problem, network: Network, stream: Stream, lack: float) -> Network:
    path = network.paths.get(stream.name, ())
    last = network.unit(path[-1]) if path and isinstance(path[-1], str) else None
    new = next(name for number in count() if (name := f"added {number}") not in network.by_name)
    trials: list[tuple[Utility, str, Network]] = []
    for utility in sorted(problem.utilities, key=lambda each: problem.utility_price(each.name)):
        pair = (stream.name, utility.name) if stream.is_hot else (utility.name, stream.name)
        if last and pair == (last.hot, last.cold):
            trials.insert(0, (utility, last.name, _changed(network, last.name, lack)))
        elif utility.kind != stream.kind and pair not in problem.restrictions.forbidden:
            paths = {**network.paths, stream.name: [*path, new]}
            trials.append((utility, new, Network([*network.units, Unit(new, *pair, lack)], paths)))
    for utility, name, trial in trials:
        rating = evaluate(problem, trial)
        affordable = utility.limit is None or rating.bought[0][utility.name] <= utility.limit * (1 + LIMIT_TOLERANCE)
        if affordable and rating.states[name][0].approach >= problem.emat - 1e-9:
            return trial
    raise InfeasibleError(
        f"the pinch method leaves {lack:,.6g} kW of {stream.name} unmatched, as too small a load to design for, and no "
        "utility can take it; try the method 'auto'"
    )
