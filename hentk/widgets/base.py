"""What every what-if widget shares: controls, a worker thread, progress, a stop button and messages."""

import base64
import math
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import ipywidgets as ui
from matplotlib.figure import Figure

from hentk.errors import HentkError, InputError
from hentk.network import Design
from hentk.plots.display import literal
from hentk.plots.style import HOT, number, png, svg
from hentk.problem import Problem, Units
from hentk.widgets import versions

LABELS = {"description_width": "150px"}


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a widget shows and hands back. `summary` stands above the figure and `details` below: both are HTML."""

    summary: str = ""
    figure: Figure | None = None
    details: str = ""
    problem: Problem | None = None
    design: Design | None = None
    result: Any = None


@dataclass(frozen=True)
class Job:
    """One run of a widget's work, with the `values` of its controls and the names of those `touched` since the last.

    Hand `progress` and `stop` to anything slow, as `hentk.synthesise` takes them.
    """

    values: Mapping[str, Any]
    touched: frozenset[str]
    progress: Callable[[float, float | None], None]
    stop: threading.Event = field(default_factory=threading.Event)

    def advance(self, done: float) -> None:
        """Report progress (0 to 1) between steps of work that has no best so far, and give it up if told to stop."""
        if self.stop.is_set():
            raise HentkError("move a control to start again.")
        self.progress(done, None)


class WhatIf(versions.VBox):
    """Controls above a figure, which `work` redraws in a thread whenever one of them moves or is pressed.

    Only the newest position counts: a move stops slow work under way, unless its control is named in `patient`.
    A `slow` widget shows progress and a stop button, and opens before its first result. `rows` arranges the
    controls, which otherwise stand one under another. A HentkError in `work` is shown, and changes nothing else;
    `wording`, such as a problem's `in_units`, rewrites its message.
    """

    def __init__(
        self,
        title: str,
        controls: Mapping[str, ui.Widget],
        work: Callable[[Job], Outcome],
        *,
        slow: bool = False,
        patient: Collection[str] = (),
        rows: Sequence[ui.Widget] | None = None,
        wording: Callable[[str], str] = str,
    ) -> None:
        self.controls = dict(controls)
        self.message, self._wording = "", wording
        self._title, self._work, self._slow, self._patient = title, work, slow, patient
        self._outcome = Outcome()
        self._crash: Exception | None = None
        self._job: Job | None = None
        self._touched: set[str] | None = None  # None while nothing waits to be run
        self._superseded = False
        self._lock = threading.RLock()
        self._drawing = threading.RLock()  # work may redraw the very figure that is on show
        self._idle = threading.Event()
        self._idle.set()
        super().__init__([ui.HTML(f"<b>{literal(title)}</b>"), *(rows or self.controls.values()), *self._views()])
        self.add_class("mathjax_ignore")
        for name, control in self.controls.items():
            if isinstance(control, ui.Button):
                control.on_click(lambda _, name=name: self._request(name))
            else:
                control.observe(lambda _, name=name: self._request(name), "value")
        self._request()
        if not slow:
            self.wait()

    def _views(self) -> list[ui.Widget]:
        self._bar, self._status = ui.FloatProgress(max=1.0), ui.Label()
        button = ui.Button(description="Stop", icon="stop", tooltip="Stop, and keep the best so far")
        button.on_click(lambda _: self.stop())
        self._running = ui.HBox([self._bar, button, self._status], layout={"display": "none"})
        self._alert, self._summary, self._details = ui.HTML(), ui.HTML(), ui.HTML()
        self._picture = ui.Image(format="svg+xml", layout={"display": "none", "max_width": "100%", "flex": "none"})
        for part in (self._summary, self._details):
            part.add_class("jp-RenderedHTMLCommon")
        frame = ui.Box([self._picture], layout={"overflow": "auto", "align_items": "flex-start"})
        return [self._running, self._alert, self._summary, frame, self._details]

    @property
    def problem(self) -> Problem | None:
        """The problem behind what is shown."""
        return self._shown().problem

    @property
    def design(self) -> Design | None:
        """The design that is shown, if there is one."""
        return self._shown().design

    @property
    def result(self) -> Any:
        """What else the widget has worked out, such as its targets."""
        return self._shown().result

    @property
    def figure(self) -> Figure | None:
        """The figure that is shown."""
        return self._shown().figure

    @property
    def is_busy(self) -> bool:
        """Whether work is under way."""
        return not self._idle.is_set()

    def _shown(self) -> Outcome:
        return (self if self._slow else self.wait())._outcome

    def set(self, **values: Any) -> Self:
        """Move these controls together, as a user would. True presses a button."""
        for name, value in values.items():
            if name not in self.controls:
                raise InputError(f"the widget has no control {name!r}; it has {', '.join(self.controls)}")
            control = self.controls[name]
            if hasattr(control, "max") and not control.min <= value <= control.max:
                raise InputError(f"{name} must be from {control.min:g} to {control.max:g}, not {value!r}")
        with self._lock:
            for name, value in values.items():
                if not isinstance(self.controls[name], ui.Button):
                    self.controls[name].value = value
                elif value:
                    self.controls[name].click()
        return self

    def wait(self) -> Self:
        """Return once all work is done and shown. An error other than bad input is raised here."""
        try:
            while not self._idle.wait(0.2):  # in short waits, since Windows cannot interrupt a long one
                pass
        except KeyboardInterrupt:
            self.stop()
            raise
        if self._crash:
            raise self._crash
        return self

    def stop(self) -> None:
        """Stop the work under way, and show the best that it has found."""
        with self._lock:
            if self._job:
                self._job.stop.set()
                self._status.value = "Stopping…"

    def close(self) -> None:
        """Stop any work and take the widget off the page."""
        if hasattr(self, "_status"):
            self.stop()
        super().close()

    def _request(self, *names: str) -> None:
        with self._lock:
            self._touched = {*(self._touched or ()), *names}
            if self._job and self._slow and not {*names} <= {*self._patient}:
                self._superseded = True
                self._job.stop.set()
            if self._idle.is_set():
                self._idle.clear()
                self._next_job()
                threading.Thread(target=self._serve, name="hentk widget", daemon=True).start()

    def _next_job(self) -> None:
        # Made before the thread reads the controls, so that a stop that comes at once is not lost.
        self._job = Job({}, frozenset(), self._report)

    def _serve(self) -> None:
        while True:
            with self._lock:
                assert self._job
                stop = threading.Event() if self._superseded else self._job.stop
                values = {name: each.value for name, each in self.controls.items() if not isinstance(each, ui.Button)}
                self._job = job = Job(values, frozenset(self._touched or ()), self._report, stop)
                self._touched, self._superseded = None, False
            self._run(job)
            with self._lock:
                if self._touched is None:
                    self._job = None
                    self._running.layout.display = "none"
                    self._idle.set()
                    return
                self._next_job()

    def _run(self, job: Job) -> None:
        self._crash = None
        if self._slow:
            self._report(0.0, None)
            self._running.layout.display = None
        try:
            if self._slow:
                outcome = self._work(job)
                if not self._superseded:
                    self._show(outcome, "Stopped early: this is the best so far." if job.stop.is_set() else "")
            else:
                with self._drawing:
                    self._show(self._work(job), "")
        except HentkError as error:
            if not self._superseded:
                self._say(self._wording(f"Stopped early: {error}" if job.stop.is_set() else str(error)), stale=True)
        except Exception as error:  # a thread has nowhere else to show it
            self._crash = error
            self._say(f"Unexpected {type(error).__name__}: {error}", stale=True)

    def _report(self, done: float, cost: float | None) -> None:
        self._bar.value = done
        self._status.value = "Working…" if cost is None else f"Best so far: {number(cost)} per year"

    def _show(self, outcome: Outcome, message: str) -> None:
        with self._drawing:
            if outcome.figure:
                self._picture.value = svg(outcome.figure).encode("utf-8", "replace")
                self._picture.layout.min_width = f"{outcome.figure.get_figwidth() * 55:.0f}px"
            self._outcome = outcome
        self._picture.layout.display = None if outcome.figure else "none"
        self._summary.value, self._details.value = outcome.summary, outcome.details
        self._say(message, stale=False)

    def _say(self, message: str, *, stale: bool) -> None:
        self.message = message
        if stale and (self._outcome.figure or self._outcome.summary):
            message += "\nBelow is the last good result."
        style = f"border-left:4px solid {HOT};padding:.3em .8em;white-space:pre-wrap;line-height:1.4"
        self._alert.value = message and f'<div role="alert" style="{style}">{literal(message)}</div>'

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """The live widget, and a still picture for readers who have no kernel."""
        bundle = dict(super()._repr_mimebundle_(**options))
        with self._drawing:
            if self._outcome.figure:
                bundle["image/png"] = base64.b64encode(png(self._outcome.figure)).decode()
        return bundle

    def __repr__(self) -> str:
        return f"<Widget: {self._title}>"


def slider(label: str, value: float, low: float, high: float, *, step: float | None = None, live: bool = False) -> Any:
    """A labelled slider that takes in `value`. A `live` one reports while it is dragged, the others when let go."""
    low, high = min(low, value), max(high, value)
    step = step or 10.0 ** math.floor(math.log10((high - low) / 50))
    decimals = next((n for n in range(6) if all(abs(round(x, n) - x) < 1e-9 for x in (step, value))), 6)
    return ui.FloatSlider(
        value=value,
        min=min(round(math.floor(low / step + 1e-9) * step, 12), value),
        max=high,
        step=step,
        description=label,
        **{versions.TOOLTIP: label},
        continuous_update=live,
        readout_format=f".{decimals}f",
        style=LABELS,
        layout={"width": "560px", "max_width": "98%"},
    )


def measure_slider(label: str, units: Units, value: float, low: float, high: float, **more: Any) -> Any:
    """A slider labelled such as "ΔTmin [K]" and given in that unit, which shows and holds the user's."""
    unit = label[label.rindex("[") + 1 : -1]
    value, low, high = (units.convert(each, unit) for each in (value, low, high))
    if units.convert(1.0, unit) != 1.0:
        value = float(f"{value:.6g}")
    return slider(units.heading(label), value, low, high, **more)


def own_value(shown: float, unit: str, units: Units, start: float) -> float:
    """A `measure_slider`'s value in hentk's own `unit`: exactly `start`, if it is where it started."""
    is_unmoved = shown == float(f"{units.convert(start, unit):.6g}") and units.convert(1.0, unit) != 1.0
    return start if is_unmoved else units.to_own(shown, unit)


def choice(label: str, options: Sequence[Any], **more: Any) -> Any:
    """A labelled drop-down list, in line with the sliders."""
    return ui.Dropdown(options=options, description=label, style=LABELS, layout={"width": "380px"}, **more)


def button(label: str) -> Any:
    """The button that starts a widget's slow work."""
    return ui.Button(description=label, button_style="primary", layout={"width": "max-content"})


def problem_of(source: Problem | Design) -> Problem:
    """The problem that a widget was opened on."""
    problem = source.problem if isinstance(source, Design) else source
    if not isinstance(problem, Problem):
        raise InputError(f"a widget opens on a Problem, not a {type(source).__name__}: read it with hentk.read first")
    return problem
