"""Problems that several tests use."""

import random

import hentk
from hentk import Period, Problem, Stream, Utility


def four_streams(**changes):
    """The four-stream example of Linnhoff et al. (1982): 20 kW hot and 60 kW cold at 10 K."""
    rows = [("C1", 20, 135, 2), ("H1", 170, 60, 3), ("C2", 80, 140, 4), ("H2", 150, 30, 1.5)]
    utilities = [Utility("steam", "hot", 200, 200, h=1, price=120), Utility("water", "cold", 10, 15, h=1, price=10)]
    streams = [Stream(*row, h=1) for row in rows]
    return Problem(streams, utilities, emat=10, cost=hentk.CostLaw(500, 60, 0.8)).replace(**changes)


def random_problem(seed):
    """Two to seven streams of every kind of curve, in one to three periods, with several utilities."""
    draw = random.Random(seed)

    def stream(number):
        low = draw.uniform(35, 220)
        high, size, h = low + draw.uniform(10, 130), draw.uniform(1, 50), draw.uniform(0.2, 2)
        kind = ("hot", "cold")[number % 2]
        supply, target = (high, low) if kind == "hot" else (low, high)
        middle = draw.uniform(low + 1, high - 1)
        name, shape = f"S{number}", draw.choice(["constant"] * 3 + ["polynomial", "segments", "latent", "isothermal"])
        if shape == "polynomial":
            return Stream.from_polynomial(name, supply, target, flow=size, coefficients=[1, 6e-3, -8e-6], h=h)
        if shape == "isothermal":
            return Stream(name, middle, middle, kind=kind, duty=60 * size, h=h)
        if shape == "constant":
            return Stream(name, supply, target, cp=size, h=h)
        plateau = [(middle, middle, 40 * size)] if shape == "latent" else []
        rest = draw.uniform(0.3, 3) * size * abs(target - middle)
        return Stream.from_segments(
            name, [(supply, middle, size * abs(middle - supply)), *plateau, (middle, target, rest)], h=h
        )

    streams = [stream(number) for number in range(draw.randint(2, 7))]
    periods = [Period("first", streams)]
    for number in range(draw.choice([0, 0, 1, 2])):
        running = [each.scaled(draw.uniform(0.6, 1.3)) for each in streams[: max(2, len(streams) - number)]]
        periods.append(Period(f"later {number}", running, draw.uniform(0.5, 2)))
    utilities = [
        Utility("oil", "hot", 420, 390, h=0.8, price=150),
        Utility("steam", "hot", 180, 180, h=4, price=70),
        Utility("water", "cold", 5, 15, h=1.5, price=12),
    ]
    cost = hentk.CostLaw(draw.choice([0, 2000, 8000]), draw.uniform(50, 600), draw.choice([0.6, 0.8, 1]))
    return Problem(periods=periods, utilities=utilities, emat=draw.choice([0, 1, 10, 20]), cost=cost)


def random_plant(seed):
    """A `random_problem` with a random mix of a real plant's terms."""
    problem, draw = random_problem(seed), random.Random(f"terms {seed}")

    def maybe(value, otherwise=None):
        return value if draw.random() < 0.45 else otherwise

    smallest = min(stream.duty for period in problem.periods for stream in period.streams)
    oil, steam, water = problem.utilities
    utilities = [
        maybe(oil.replace(t_supply=900, t_target=150, outlet="vented", co2=0.2), oil.replace(co2=0.3)),
        steam.replace(limit=maybe(draw.uniform(0, 2) * smallest)),
        maybe(water.replace(t_target=60, outlet="free"), water),
        *maybe([Utility("flare", "hot", 500, 100, h=0.2, price=5, outlet="vented", limit=smallest)], []),
        *maybe([Utility("raising", "cold", 130, 130, h=4, price=-40, limit=maybe(smallest))], []),
    ]
    soft = maybe({stream.name for stream in problem.streams if draw.random() < 0.4}, set())
    seasons = [{}, {"steam": {"price": 110, "limit": 0}}, {"water": {"t_supply": 1, "price": 30}}]
    periods = [
        Period(
            p.name,
            [s.replace(soft=s.name in soft and draw.random() < 0.8) for s in p.streams],
            p.duration,
            utilities=maybe(season, {}),
        )
        for p, season in zip(problem.periods, seasons, strict=False)
    ]
    rules = hentk.Restrictions(
        max_overshoot=maybe(draw.choice([0, 5])), min_fraction=maybe(0.3), min_duty=maybe(0.4 * smallest)
    )
    costs = [hentk.MatchCost("S0", factor=2.5), hentk.MatchCost(cold="S1", factor=1.5, fixed=3000)]
    return problem.replace(
        periods=periods,
        utilities=utilities,
        restrictions=rules,
        shells=maybe(hentk.Shells(draw.choice([0.75, 0.9]), maybe(60))),
        match_costs=maybe(costs, ()),
        carbon_price=maybe(50),
    )
