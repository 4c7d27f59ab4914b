"""Design by hand with the mouse. Clear buttons lie over the grid diagram, so it needs no JavaScript of its own."""

import base64
import re
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Self

import ipywidgets as ui
from matplotlib.figure import Figure

from hentk.errors import HentkError, InputError
from hentk.network import Design, Network
from hentk.pinch_design import Feedback, HandDesign
from hentk.plots.display import figures_html, literal
from hentk.plots.style import GOOD, HOT, png, svg
from hentk.problem import Problem
from hentk.synthesis import synthesise
from hentk.targeting import targets
from hentk.widgets import versions
from hentk.widgets.base import problem_of
from hentk.widgets.own_file import download_link

PIXELS = 84  # to an inch of the figure
EFFORT = 5000
TINTS = {"hot": "rgba(192, 57, 43, 0.07)", "cold": "rgba(31, 111, 178, 0.08)", "picked": "rgba(217, 142, 4, 0.35)"}
START = "Click a hot stream and a cold one to match them, or a stream and a utility for a heater or a cooler."


class Pick(NamedTuple):
    """What was clicked: a stream or a branch on one `side` of the pinch, or a utility, which has no side."""

    name: str
    is_hot: bool
    side: str | None = None
    stream: str | None = None

    def __str__(self) -> str:
        return f"{self.name} {self.side} the pinch" if self.side else self.name


def by_hand(source: Problem | Design | HandDesign, *, optimum: Design | bool = True) -> "Board":
    """A grid diagram on which to design with the mouse, from a problem, a HandDesign or a finished design.

    The cost stands beside that of `optimum`: a Design, or True for the best that a short search finds in the
    background at the same ΔTmin, or False for none.

    >>> from hentk import Problem, Stream
    >>> board = by_hand(Problem([Stream("H", 150, 50, cp=2), Stream("C", 60, 160, cp=3)]), optimum=False)
    >>> board.click("H", "above").click("C", "above").message
    'E1: H to C, 160 kW, above the pinch. It ticks off H.'
    """
    if isinstance(source, Design):
        source = HandDesign.from_design(source)
    return Board(source if isinstance(source, HandDesign) else HandDesign(problem_of(source)), optimum)


class Board(versions.VBox):
    """The widget of `by_hand`. Every click is a step of `hand`, and `message` is what was last said of one."""

    def __init__(self, hand: HandDesign, optimum: Design | bool) -> None:
        if not isinstance(optimum, Design | bool):
            raise InputError(f"optimum is a Design, True or False, not a {type(optimum).__name__}")
        self.hand, self.problem, self.message = hand, hand.problem, START
        self.optimum = optimum if isinstance(optimum, Design) else None
        self._target = targets(hand.problem, hand.dt_min).hot_utility
        self._picked: Pick | None = None
        self._last: tuple[Pick, Pick, Network] | None = None  # the newest match, and the network that it made
        self._completed: Design | None = None
        self._picks: list[Pick] = []
        self._areas: list[ui.Button] = []
        self._searching = "searching…" if optimum is True else ""
        self._lock, self._stop = threading.RLock(), threading.Event()
        super().__init__(self._views())
        self.add_class("mathjax_ignore")
        self.redraw()
        self._thread = threading.Thread(target=self._search, name="hentk widget", daemon=True)
        if optimum is True:
            self._thread.start()

    def _views(self) -> list[ui.Widget]:
        def button(label: str, tip: str, action: Callable[[], Feedback | str]) -> ui.Button:
            made = ui.Button(description=label, tooltip=tip, layout={"width": "max-content"})
            made.on_click(lambda _: self._act(action))
            return made

        def row(*children: ui.Widget) -> ui.Widget:
            return ui.HBox(children, layout={"flex_flow": "row wrap"})

        units = self.problem.units
        box = {"style": {"description_width": "initial"}, "layout": {"width": "250px"}}
        self.controls: dict[str, Any] = {
            "duty": ui.FloatText(description=units.heading("Duty [kW]"), **box),
            "set_duty": button("Set the duty", "Give the newest unit this duty", self._set_duty),
            "shares": ui.Text(description="Branch CPs or shares", placeholder="1, 1", **box),
            "split": button("Split", "Split the stream that you have clicked", self._split),
            "mix": button("Mix the branches", "Put the next unit on the whole stream", self._mix),
            "route": ui.Dropdown(layout={"width": "300px"}),
            "relax": button(
                "Break or restore", "Remove a loop's smallest unit, or restore ΔTmin along a path", self._relax
            ),
            "finish": button("Finish with utilities", "Put a heater or cooler on each load left", self.hand.finish),
            "undo": button("Undo", "Take back the last step", self.hand.undo),
        }
        self._utilities = {
            (pick := Pick(utility.name, utility.is_hot)): button(
                utility.name, f"{utility.kind} utility", partial(self._pick, pick)
            )
            for utility in self.problem.utilities
        }
        own = self.controls
        self._building = row(ui.Label("Utilities:"), *self._utilities.values(), own["shares"], own["split"], own["mix"])
        self._relaxing = row(own["route"], own["relax"])
        self._picture = ui.Image(format="svg+xml", layout={"grid_area": "1 / 1", "margin": "0", "max_width": "none"})
        self._board = ui.GridBox(layout={"overflow": "auto", "flex": "none"})
        self._said, self._costs, self._more = ui.HTML(), ui.HTML(), ui.HTML()
        title = f"{self.problem.name}: design by hand at ΔTmin {units.show(self.hand.dt_min, 'K')}"
        steps = row(own["duty"], own["set_duty"], own["undo"], own["finish"])
        heading = ui.HTML(f"<b>{literal(title)}</b>")
        return [heading, self._costs, self._building, self._relaxing, steps, self._board, self._said, self._more]

    @property
    def network(self) -> Network:
        """The network so far."""
        return self.hand.network

    @property
    def is_finished(self) -> bool:
        """Whether every stream is ticked off."""
        return self.hand.is_finished

    @property
    def design(self) -> Design:
        """The finished network, rated. The error says why, if it is unfinished or infeasible."""
        return self.hand.design()

    @property
    def figure(self) -> Figure:
        """The grid diagram that is shown."""
        return self._figure

    def click(self, name: str, side: str | None = None) -> Self:
        """Click a stream or a branch, "above" or "below" the pinch, or a utility, as a user would."""
        buttons = dict(zip(self._picks, self._areas, strict=False)) | self._utilities
        for button in (button for pick, button in buttons.items() if (pick.name, pick.side) == (name, side)):
            button.click()
            return self
        raise InputError(f"there is no {Pick(name, True, side)} to click; there are {', '.join(map(str, buttons))}")

    def wait(self) -> Self:
        """Return once the search for the optimum has ended."""
        while self._thread.is_alive():
            self._thread.join(0.2)  # in short waits, since Windows cannot interrupt a long one
        return self

    def close(self) -> None:
        """Stop the search and take the widget off the page."""
        if hasattr(self, "_stop"):
            self._stop.set()
        super().close()

    def _search(self) -> None:
        try:
            problem = self.problem.replace(emat=self.hand.dt_min)
            self.optimum = synthesise(problem, "search", effort=EFFORT, progress=False, stop=self._stop)
        except Exception as error:  # a thread has nowhere else to show it
            self._searching = f"none: {error}"
        self._show_costs()

    def _act(self, action: Callable[[], Feedback | str]) -> None:
        with self._lock:
            try:
                said, is_refused = action(), False
            except HentkError as error:
                said, is_refused, self._picked = f"{error}.", True, None
            self.message = self.problem.in_units(said.summary if isinstance(said, Feedback) else said)
            if self.hand.network is not self._drawn:
                self.redraw()
            self._show_state(is_refused)

    def _pick(self, pick: Pick) -> Feedback | str:
        first, self._picked = self._picked, None
        if pick == first:
            return START
        if first is None or first.is_hot == pick.is_hot:
            self._picked = pick
            return f"You have picked {pick}. Click a {'cold' if pick.is_hot else 'hot'} stream to match it with."
        return self._place(*((first, pick) if first.is_hot else (pick, first)), None)

    def _place(self, hot: Pick, cold: Pick, duty: float | None) -> Feedback:
        sides = (hot.side or cold.side or "above", cold.side or hot.side or "above")
        feedback = self.hand.place(hot.name, cold.name, duty, side=sides)
        self._last = hot, cold, self.hand.network
        return feedback

    def _set_duty(self) -> Feedback:
        if not self._last or self._last[2] is not self.hand.network:
            raise InputError("Place a unit first, and then set its duty")
        hot, cold, network = self._last
        self.hand.undo()
        try:
            return self._place(hot, cold, self.problem.units.to_own(self.controls["duty"].value, "kW"))
        except HentkError:
            self._place(hot, cold, network.units[-1].duty[0])
            raise

    def _split(self) -> Feedback:
        if not self._picked:
            raise InputError("Click the stream first, and then press Split")
        text = self.controls["shares"].value.strip() or "1, 1"
        # A comma between digits could be a decimal mark, so it separates shares only if nothing else does.
        words = re.split(r"\s*[;:]\s*|,?\s+", text) if re.search(r"[;:\s]", text) else text.split(",")
        try:
            shares = [float(word.replace(",", ".")) for word in words]
        except ValueError:
            raise InputError(f"Give a number for each branch, such as 2.5, 3.5, and not {text!r}") from None
        return self.hand.split(self._picked.name, shares, side=self._picked.side)

    def _mix(self) -> str:
        if not self._picked or self._picked.stream in (None, self._picked.name):
            raise InputError("Click a branch first, and then press Mix the branches")
        whole, self._picked = self._picked._replace(name=self._picked.stream or ""), None
        return f"{self._pick(whole)} The branches will mix between that unit and those that they have."

    def _relax(self) -> Feedback:
        step, route = self.controls["route"].value
        return step(route)

    def redraw(self) -> None:
        """Show the design as it stands, which is needed only after steps that were made on `hand` from code."""
        with self._lock:
            hand, self._picked, self._drawn = self.hand, None, self.hand.network
            self._figure, openings = hand.grid()
            width, height = self._figure.get_size_inches() * PIXELS
            self._picture.value = svg(self._figure).encode("utf-8", "replace")
            self._picture.layout.width, self._picture.layout.height = f"{width:.0f}px", f"{height:.0f}px"
            self._picks = [Pick(each.name, each.stream.is_hot, each.side, each.stream.name) for each in openings]
            for place in range(len(self._areas), len(openings)):
                self._areas.append(ui.Button(layout={"grid_area": "1 / 1"}))
                self._areas[-1].on_click(lambda _, place=place: self._act(partial(self._pick_area, place)))
            for area, pick, opening in zip(self._areas, self._picks, openings, strict=False):
                left, top, right, bottom = opening.box
                with area.layout.hold_sync():
                    area.layout.margin = f"{top * height:.0f}px 0 0 {left * width:.0f}px"
                    area.layout.width = f"{(right - left) * width:.0f}px"
                    area.layout.height = f"{(bottom - top) * height:.0f}px"
                area.tooltip = str(pick)
            self._board.children = [self._picture, *self._areas[: len(openings)]]
            self._show_costs()
            self._show_tools()
            self._show_state(False)

    def _pick_area(self, place: int) -> Feedback | str:
        return self._pick(self._picks[place]) if place < len(self._picks) else START  # a click may outrun a redraw

    def _show_tools(self) -> None:
        hand, own = self.hand, self.controls
        routes: list[tuple[str, Any]] = []
        if hand.is_finished:
            routes += [(f"Loop {', '.join(loop)}", (hand.break_loop, loop)) for loop in hand.loops()]
            routes += [(f"Path {', '.join(path)}", (hand.restore, path)) for path in hand.paths()]
        own["route"].options = routes
        own["route"].index = 0 if routes else None
        self._relaxing.layout.display = None if routes else "none"
        self._building.layout.display = "none" if hand.is_finished else None
        own["finish"].disabled, own["undo"].disabled = hand.is_finished, not hand.steps
        is_newest = bool(self._last and self._last[2] is hand.network)
        own["duty"].disabled = own["set_duty"].disabled = not is_newest
        duty = self.problem.units.convert(hand.network.units[-1].duty[0], "kW") if is_newest else 0.0
        own["duty"].value = float(f"{duty:.10g}")
        code = literal("\n".join(f"hand.{step}" for step in hand.steps))
        more = f'<details><summary>Your steps as code</summary><pre style="line-height:1.4">{code}</pre></details>'
        if hand.is_finished and self._completed:
            more += download_link("Save the design", f"{self.problem.name[:60]}.json", self._completed.save)
        self._more.value = more if hand.steps else ""

    def _show_costs(self) -> None:
        with self._lock:
            show = self.problem.units.show
            try:
                self._completed = design = self.hand.completed()
            except HentkError:
                self._completed = design = None
            name = "Your TAC" if self.hand.is_finished else "Your TAC, if utilities do the rest"
            figures = {name: show(design.tac, "$/y") if design else "infeasible"}
            if self.optimum:
                figures["Best TAC found"] = show(self.optimum.tac, "$/y")
                if design and self.optimum.tac > 0:
                    figures["Difference"] = f"{design.tac / self.optimum.tac - 1:+z.1%}"
            elif self._searching:
                figures["Best TAC found"] = self._searching
            if design:
                figures |= {"Units": str(len(design.network.units)), "Heating": show(design.hot_utility, "kW")}
            self._costs.value = figures_html(figures | {"Heating target": show(self._target, "kW")})

    def _show_state(self, is_refused: bool) -> None:
        picked = self._picked
        for area, pick in zip(self._areas, self._picks, strict=False):
            is_picked = picked and picked.name in (pick.name, pick.stream) and picked.side == pick.side
            area.style.button_color = TINTS["picked" if is_picked else "hot" if pick.is_hot else "cold"]
        for pick, button in self._utilities.items():
            button.style.button_color = TINTS["picked" if pick == picked else "hot" if pick.is_hot else "cold"]
        self.controls["split"].disabled = not picked or picked.stream != picked.name
        self.controls["mix"].disabled = not picked or picked.stream in (None, picked.name)
        notes = [(self.message, HOT if is_refused else GOOD)]
        notes += [(self.problem.in_units(finding.message), HOT) for finding in self.hand.findings]
        style = "padding:.2em .8em;margin:.2em 0;white-space:pre-wrap;line-height:1.4;border-left:4px solid"
        lines = (f'<div style="{style} {colour}">{literal(text)}</div>' for text, colour in notes)
        self._said.value = f'<div role="status">{"".join(lines)}</div>'

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """The live widget, and a still picture for readers who have no kernel."""
        if self.hand.network is not self._drawn:
            self.redraw()
        return {**super()._repr_mimebundle_(**options), "image/png": base64.b64encode(png(self._figure)).decode()}

    def __repr__(self) -> str:
        return f"<Widget: {self.problem.name}: design by hand>"
