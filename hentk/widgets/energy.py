"""Widgets on targets, which follow the slider as it moves."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from hentk.errors import InputError
from hentk.network import Design
from hentk.plots.curves import target_curves
from hentk.plots.display import figures_html, list_html, target_figures
from hentk.plots.style import number
from hentk.problem import Problem, Stream, defaults
from hentk.targeting.cascade import targets
from hentk.widgets.base import Job, Outcome, WhatIf, choice, measure_slider, own_value, problem_of
from hentk.widgets.stream_table import StreamTable, edited_problem

HOTTEST_STEAM = 370.0  # °C, just short of the critical point


def pinch(problem: Problem) -> WhatIf:
    """ΔTmin and an editable stream table against the curves and the targets.

    Controls: `dt_min`, in the problem's units, `table`, and `period` where there are several. Its `problem` has the
    edited streams, with ΔTmin for its `emat`, and its `result` is the Targets.

    >>> import hentk
    >>> pinch(hentk.read("yee_grossmann_4s_synheat")).set(dt_min=10).result.hot_utility
    450.0
    """
    problem = problem_of(problem)
    table, units, widest = StreamTable(problem), problem.units, max(50, 2 * problem.emat)
    controls = {"dt_min": measure_slider("ΔTmin [K]", units, problem.emat, 0, widest, step=0.5, live=True)}
    if len(problem.periods) > 1:
        controls["period"] = choice("Period", [period.name for period in problem.periods])
        controls["period"].observe(lambda change: table.show_period(change.new), "value")
    figure: Figure | None = None

    def work(job: Job) -> Outcome:
        nonlocal figure
        dt_min = own_value(job.values["dt_min"], "K", units, problem.emat)
        current, notes = edited_problem(problem, job.values["table"], dt_min)
        found = targets(current)
        figure = target_curves(found.period(job.values.get("period")), figure=figure, units=units)
        if own := [stream.name for stream in current.streams if stream.dt_contribution is not None]:
            notes.append(f"The slider does not move {defaults.listed(own)}: each has its own ΔT contribution.")
        if curved := [stream.name for stream in current.streams if not stream.curve.is_linear]:
            notes.append(f"Cp varies along {defaults.listed(curved)}: a new CP or duty scales the whole curve.")
        summary = figures_html(target_figures(found))
        return Outcome(summary=summary, figure=figure, details=list_html("Notes", notes), problem=current, result=found)

    rows = [table, *reversed(controls.values())]
    return WhatIf(f"{problem.name}: ΔTmin and the streams", {**controls, "table": table}, work, rows=rows)


def steam_line(users: Problem | Design, *, temperature: float | None = None) -> WhatIf:
    """The steam's temperature against the steam line and the minimum flow.

    The heat users are a problem's cold streams, or a design's heaters. Controls: `temperature` and `dt_min`, in the
    problem's units, and `period` where there are several. Its `problem` holds the users, and its `result` is the
    SteamTarget.
    """
    from hentk.steam import Steam, heaters, steam_target
    from hentk.steam.report import NOT_FUEL

    problem = problem_of(users)
    units = problem.units

    def users_in(period: int | str) -> Sequence[Stream]:
        if isinstance(users, Design):
            return heaters(users, period=period)
        return [stream for stream in problem.periods[problem.period_index(period)].streams if not stream.is_hot]

    needs = [user.t_target + problem.emat for index in range(len(problem.periods)) for user in users_in(index)]
    need = max((each for each in needs if each <= HOTTEST_STEAM), default=100.0)
    start = min(5.0 * math.ceil(max(need, 100.0) / 5 + 2), HOTTEST_STEAM) if temperature is None else temperature
    controls = {
        "temperature": measure_slider("Steam [°C]", units, start, max(need - 30, 1), HOTTEST_STEAM, step=1, live=True),
        "dt_min": measure_slider("ΔTmin [K]", units, problem.emat, 0, 50, step=0.5, live=True),
    }
    if len(problem.periods) > 1:
        controls["period"] = choice("Period", [period.name for period in problem.periods])

    def work(job: Job) -> Outcome:
        dt_min = own_value(job.values["dt_min"], "K", units, problem.emat)
        everyone = users_in(job.values.get("period", 0))
        served = [user for user in everyone if user.t_target + problem.emat <= HOTTEST_STEAM]
        notes = [NOT_FUEL]
        if beyond := [user.name for user in everyone if user not in served]:
            notes.append(f"Left out, as too hot for any saturated steam: {defaults.listed(beyond)}.")
        if not served:
            raise InputError(" ".join(["There is nothing for steam to heat.", *notes[1:]]))
        if isinstance(users, Problem) and problem.hot_streams:
            notes.append("Here steam does all the heating. To count heat recovery, open this widget on a design.")
        level = Steam(own_value(job.values["temperature"], "°C", units, start))
        current = Problem(served, emat=dt_min, name=problem.name, units=units)
        target = steam_target(current, level)
        figures = {
            "Minimum steam": units.show(target.flow, "kg/s"),
            "With no reuse": units.show(target.parallel_flow, "kg/s"),
            "Steam saved": f"{target.saving:.1%}",
            "Condensate returns at": units.show(target.return_temperature, "°C"),
            "Pressure": f"{number(level.pressure)} bar",
        }
        figure = target.plot()
        figure.set_layout_engine(None)  # fixed margins draw in half the time, and hold still as the slider moves
        figure.subplots_adjust(left=0.1, right=0.97, bottom=0.24, top=0.92)
        return Outcome(
            summary=figures_html(figures),
            figure=figure,
            details=list_html("Notes", notes),
            problem=current,
            result=target,
        )

    return WhatIf(f"{problem.name}: steam temperature", controls, work, wording=problem.in_units)
