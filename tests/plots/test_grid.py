"""The grid diagram says the right things, and nothing on it hides anything else."""

import random

import numpy as np
import pytest

import hentk
from hentk import Branch, Network, Period, Problem, Split, Stream, TemperatureStep, Unit, Utility
from hentk.plots import grid_diagram
from hentk.plots.style import new_figure, png, svg

pytestmark = pytest.mark.filterwarnings("error")

TEXTBOOK = Problem(
    [Stream("H1", 170, 60, 3), Stream("H2", 150, 30, 1.5), Stream("C1", 20, 135, 2), Stream("C2", 80, 140, 4)]
)
MINIMUM_ENERGY = Network(
    [
        Unit("E1", "H1", "C2", 240),
        Unit("E2", "H2", "C1", 90),
        Unit("E3", "H1", "C1", 90),
        Unit("E4", "H2", "C1", 30),
        Unit("HU1", "HU", "C1", 20),
        Unit("CU1", "H2", "CU", 60),
    ],
    {"H1": ["E1", "E3"], "H2": ["E2", "E4", "CU1"], "C1": ["E4", "E3", "E2", "HU1"], "C2": ["E1"]},
)


def tangled(problem, matches, seed):
    """A random, seldom feasible network: nested splits, bypasses, steps, utilities anywhere and cyclic orders."""
    rng = random.Random(seed)
    hot, cold = problem.hot_streams, problem.cold_streams
    pairs = [(rng.choice(hot), rng.choice(cold)) for _ in range(matches)]
    units = [Unit(f"E{n}", h.name, c.name, min(h.duty, c.duty) * rng.random() / 4) for n, (h, c) in enumerate(pairs)]
    heating, cooling = (next(u.name for u in problem.utilities if u.kind == kind) for kind in ("hot", "cold"))
    units += [Unit(f"Heater {n}", heating, s.name, s.duty / 5) for n, s in enumerate(cold[::2])]
    units += [Unit(f"CU{n}", s.name, cooling, s.duty / 5) for n, s in enumerate(hot[::2])]

    def path(names):
        if len(names) < 2 or rng.random() < 0.4:
            return names
        a, b, c = sorted(rng.randint(0, len(names)) for _ in range(3))
        return [*names[:a], Split([Branch(0.4, path(names[a:b])), Branch(0.6, path(names[b:c]))]), *names[c:]]

    paths = {}
    for stream in problem.streams:
        names = [unit.name for unit in units if stream.name in (unit.hot, unit.cold)]
        paths[stream.name] = path(rng.sample(names, len(names)))
    paths[cold[0].name].insert(0, TemperatureStep("desalter", -3))
    return Network(units, paths)


def words(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def places(figure):
    return {text.get_text(): text.get_position()[0] for text in figure.axes[0].texts}


def clashes(figure, network):
    """Labels that meet another label or a line, or leave the figure."""
    figure.canvas.draw()
    texts = figure.axes[0].texts
    boxes = np.array([text.get_window_extent().extents for text in texts])

    def meeting(others):
        before = (boxes[:, None, :2] < others[None, :, 2:]).all(axis=2)
        return before & (boxes[:, None, 2:] > others[None, :, :2]).all(axis=2)

    found = [(texts[a].get_text(), texts[b].get_text()) for a, b in np.argwhere(np.triu(meeting(boxes), 1))]
    segments = []
    for patch in figure.axes[0].patches:
        if patch.get_facecolor()[3] == 0:
            path = patch.get_path().transformed(patch.get_transform())
            ends = np.stack([path.vertices[:-1], path.vertices[1:]])[:, path.codes[1:] == path.LINETO]
            segments.append(np.hstack([ends.min(axis=0), ends.max(axis=0)]))
    struck = np.flatnonzero(meeting(np.vstack(segments)).any(axis=1))
    found += [(texts[a].get_text(), "a line") for a in struck if texts[a].get_text() not in network.by_name]
    outside = (boxes[:, :2] < 0).any(axis=1) | (boxes[:, 2:] > figure.bbox.size).any(axis=1)
    return found + [(texts[a].get_text(), "the edge") for a in np.flatnonzero(outside)]


def test_textbook_design_has_its_figures_and_its_units_either_side_of_the_pinch():
    figure = grid_diagram(TEXTBOOK, MINIMUM_ENERGY)
    assert {"240", "20", "60", "125", "35", "70", "170", "1.5"} <= set(words(figure))
    x = places(figure)
    assert max(x["E1"], x["E2"], x["HU1"]) < x["Pinch 90 / 80 °C at ΔTmin 10 K"] < min(x["E3"], x["E4"], x["CU1"])
    assert x["HU1"] < x["E2"] and x["E3"] < x["E4"] < x["CU1"]
    assert not any("band" in text or "to go" in text or "Pink" in text for text in words(figure))
    assert clashes(figure, MINIMUM_ENERGY) == []


@pytest.mark.parametrize("name", ["crude_train_segmented.existing", "preheat_3_partitions.published"])
def test_published_networks_are_clear(name):
    network = hentk.read_network(name)
    assert clashes(grid_diagram(hentk.read(name.partition(".")[0]), network), network) == []


@pytest.mark.parametrize(
    ("case", "matches", "seed"), [*(("ahmad_4s", 7, seed) for seed in range(4)), ("bjork_pettersson_39s", 45, 0)]
)
def test_tangled_networks_are_clear_and_keep_each_streams_order(case, matches, seed):
    problem = hentk.read(case)
    network = tangled(problem, matches, seed)
    figure = grid_diagram(problem, network, highlight=["E0"])
    assert clashes(figure, network) == []
    x = places(figure)
    for stream in problem.hot_streams:
        along = [x[step] for step in network.paths[stream.name] if isinstance(step, str)]
        assert along == sorted(along)


def test_150_streams_keep_letters_large_enough_to_read():
    rng = random.Random(0)
    ends = [sorted(rng.sample(range(40, 300), 2), reverse=n % 2) for n in range(150)]
    problem = Problem([Stream(f"S{n}", *pair, rng.uniform(1, 30)) for n, pair in enumerate(ends)])
    network = tangled(problem, 130, 0)
    figure = grid_diagram(problem, network)
    assert network.by_name.keys() <= set(words(figure))
    assert figure.get_figwidth() * 72 / np.ptp(figure.axes[0].get_xlim()) > 0.85


def test_a_drawing_on_given_axes_is_scaled_and_stays_clear():
    figure = new_figure(5, 3)
    assert grid_diagram(TEXTBOOK, MINIMUM_ENERGY, ax=figure.subplots()) is figure
    assert clashes(figure, MINIMUM_ENERGY) == []


def test_unfinished_and_crossed_networks_say_what_is_wrong():
    assert {"kW to go", "330", "230"} <= set(words(grid_diagram(TEXTBOOK, Network([], {}))))
    crossed = Network([Unit("E1", "H2", "C2", 170)], {"H2": ["E1"], "C2": ["E1"]})
    assert "temperature cross" in " ".join(words(grid_diagram(TEXTBOOK, crossed)))
    assert "∞" in words(grid_diagram(TEXTBOOK, crossed, show="areas"))


def test_periods_idle_units_absent_streams_and_areas():
    hot, cold = Stream("H", 150, 50, 2, h=1), Stream("C", 30, 130, 2, h=1)
    problem = Problem(periods=[Period("summer", [hot, cold]), Period("winter", [cold])])
    units = [Unit("E1", "H", "C", (200, 0), installed_area=15), Unit("HU1", "HU", "C", (0, 200))]
    network = Network(units, {"H": ["E1"], "C": ["E1", "HU1"]})
    winter = words(grid_diagram(problem, network, period="winter"))
    assert {"Period winter", "idle", "200"} <= set(winter) and "150" not in winter
    assert "do not run" in " ".join(winter)
    areas = words(grid_diagram(problem, network, show="areas"))
    assert {"All periods", "15 + 5"} <= set(areas) and "idle" not in areas


def test_awkward_names_stay_text():
    names = ["<b>$x^$</b>", "น้ำมันดิบ", "=1+1"]
    utilities = [Utility("HP", "hot", 250, 250), Utility(names[2], "hot", 200, 200)]
    problem = Problem([Stream(names[0], 150, 50, 2), Stream(names[1], 30, 140, 2)], utilities)
    units = [Unit("$\\frac$", *names[:2], 200), Unit("HU", names[2], names[1], 20)]
    network = Network(units, {names[0]: ["$\\frac$"], names[1]: ["$\\frac$", "HU"]})
    figure = grid_diagram(problem, network, title="a $ b $")
    assert png(figure).startswith(b"\x89PNG")
    assert clashes(figure, network) == []
    for text in ("&lt;b&gt;$x^$&lt;/b&gt;", "น้ำมันดิบ", "20 (=1+1)", "$\\frac$", "a $ b $"):
        assert f">{text}</text>" in svg(figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"show": "costs"}, "'duties' or 'areas'"), ({"highlight": ["E9"]}, "no unit 'E9'"), ({"period": 3}, "no period")],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(hentk.InputError, match=message):
        grid_diagram(TEXTBOOK, MINIMUM_ENERGY, **options)
