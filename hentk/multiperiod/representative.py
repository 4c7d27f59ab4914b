"""One fictitious period that stands for all the periods (Isafiade and Short, Table 2)."""

from collections.abc import Sequence

from hentk.problem import Period, Problem, Stream, Utility


def representative_problem(problem: Problem) -> Problem:
    """The single-period problem in which each stream has its widest range and its largest CP of any period.

    A hot stream runs from its highest supply to its lowest target, and a cold one from its lowest supply to its
    highest target. A varying Cp is replaced by its mean, and the film coefficient is the poorest. A utility that
    changes is taken where it reaches furthest, at its mean price. None has a limit, as no period has these loads.

    >>> import hentk
    >>> stream = representative_problem(hentk.read("vgo_isafiade")).stream("C4")
    >>> stream.t_supply, stream.t_target, stream.cp
    (249.0, 290.0, 318.7)
    """
    streams = [
        _envelope([period.by_name[stream.name] for period in problem.periods if stream.name in period.by_name])
        for stream in problem.streams
    ]
    single = problem.replace(periods=[Period("representative", streams)], published=())
    utilities = tuple(_furthest(problem, utility.name) for utility in problem.utilities)
    return single if utilities == problem.utilities else single.replace(utilities=utilities)


def _furthest(problem: Problem, name: str) -> Utility:
    versions = [problem.utility(name, period) for period in range(len(problem.periods))]
    best = max(versions, key=lambda utility: utility.t_supply if utility.is_hot else -utility.t_supply)
    mean = sum(weight * (each.price or 0.0) for weight, each in zip(problem.weights, versions, strict=True))
    return best.replace(limit=None, price=mean if any(each.price != best.price for each in versions) else best.price)


def _envelope(versions: Sequence[Stream]) -> Stream:
    first, soft = versions[0], all(stream.soft for stream in versions)
    ends = [t for stream in versions for t in (stream.t_supply, stream.t_target)]
    supply, target = (max(ends), min(ends)) if first.is_hot else (min(ends), max(ends))
    h = min((stream.h for stream in versions if stream.h), default=None)
    if any(stream.t_supply == stream.t_target for stream in versions):  # it has no CP, so keep its largest duty
        duty = max(stream.duty for stream in versions)
        return Stream(first.name, supply, target, duty=duty, kind=first.kind, h=h, soft=soft)
    cp = max(s.cp if s.cp and not s.latent else s.duty / abs(s.t_supply - s.t_target) for s in versions)
    return Stream(first.name, supply, target, cp, h=h, soft=soft)
