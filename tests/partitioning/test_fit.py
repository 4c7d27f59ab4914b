"""Fitting Cp by straight pieces, rating on other Cp data, and the source's own tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hentk
from hentk import InfeasibleError, InputError, Stream
from hentk.partitioning import partition, partition_problem, specific_heat
from hentk.rerating import rerate
from hentk.resources import bundled

OIL = Stream.from_polynomial("H1", 159, 77, flow=210, coefficients=[0.16135, 0.01083, -2.49681e-5])
UNITS = pd.read_csv(bundled("data") / "variable_cp" / "published_units.csv", comment="#", index_col=["case", "unit"])


def published(case):
    return hentk.rate(hentk.read(case), hentk.read_network(f"{case}.published"), area_method="chen")


def test_given_breaks_reproduce_table_4_22():
    temperatures = np.linspace(77.1, 158.9, 50)
    printed = specific_heat(hentk.read("kim_bagajewicz_1").stream("H1"), temperatures)
    assert specific_heat(partition(OIL, breaks=[132, 105]).stream, temperatures) == pytest.approx(printed, rel=1e-3)


def test_a_parabola_is_cut_evenly_and_its_errors_follow_theory():
    dome = Stream.from_polynomial("dome", 0, 120, flow=1, coefficients=[2, 0.012, -1e-4])
    assert partition(dome, 3).breaks == pytest.approx((40, 80))
    assert [partition(dome, n).r_squared for n in (1, 2, 3)] == pytest.approx([0, 1 - 2**-4, 1 - 3**-4], abs=1e-9)
    assert partition(dome, 2).temperature_error / partition(dome, 4).temperature_error == pytest.approx(8, rel=0.05)


def test_automatic_breaks_find_real_corners():
    fit = partition(hentk.read("preheat_5_partitions").stream("C1"), 5)
    assert fit.breaks == pytest.approx((112.52, 151.52, 207.30, 260.27))
    assert fit.temperature_error < 1e-9


def test_worst_temperature_error_of_a_constant_cp():
    # Half of the 400 kW has gone at 50 °C on the mean Cp, and at 66.67 °C in truth; 100 kW at 25 against 50 °C.
    assert partition(Stream.from_segments("C", [(0, 50, 100), (50, 100, 300)]), 0).temperature_error == pytest.approx(
        25
    )


@given(st.lists(st.floats(0.1, 30), min_size=2, max_size=9), st.integers(0, 6), st.booleans())
def test_the_duty_is_kept_at_every_break(values, pieces, is_hot):
    points = zip(np.linspace(20, 300, len(values)), values, strict=True)
    stream = Stream.from_points("S", *((290, 30) if is_hot else (30, 290)), flow=3, points=points, latent=[(111, 50)])
    fit = partition(stream, pieces)
    assert len(fit.pieces) == max(pieces, 1)
    assert fit.stream.latent == stream.latent
    for t in (*fit.breaks, stream.t_target):
        assert fit.stream.curve.heat(t) == pytest.approx(stream.curve.heat(t), rel=1e-9)


def test_a_constant_cp_is_its_own_fit():
    fit = partition(Stream("$x$", 150, 50, cp=2), 2)
    assert (fit.r_squared, fit.breaks, fit.stream.duty) == (1, (100,), pytest.approx(200))
    assert partition(Stream("$x^$", 150, 50, cp=2), 0).plot()._repr_png_().startswith(b"\x89PNG")


def test_a_whole_problem_keeps_its_duties():
    problem = hentk.read("kim_bagajewicz_2")
    constant = partition_problem(problem, 0)
    assert all(stream.curve.is_linear for stream in constant.streams)
    assert [s.duty for s in constant.streams] == pytest.approx([s.duty for s in problem.streams])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"breaks": [200]}, "'H1': the break point 200 °C is not between 77 and 159"),
        ({"breaks": [100, 100]}, "100 °C is given twice"),
        ({"breaks": [100], "pieces": 3}, "make 2 piece"),
        ({"pieces": -1}, "number of pieces"),
        ({"pieces": 2.5}, "number of pieces"),
        ({"pieces": 51}, "50 or fewer"),
    ],
)
def test_bad_partitions_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        partition(OIL, **arguments)


def test_table_4_20_as_printed_is_refused():
    with pytest.raises(InputError, match=r"'H2': Cp must be positive, but is -2.0\d* at 267 °C"):
        Stream.from_polynomial("H2", 267, 88, flow=18, coefficients=[0.70678, 0.00334, -5.05484e-5])


@pytest.mark.parametrize("case", UNITS.index.unique("case"))
def test_rebuilt_networks_have_the_published_areas(case):
    areas, printed = pd.Series(published(case).areas), UNITS.gams_area[case]
    if case != "kim_bagajewicz_1":  # the source's CU1 does not follow from its own duty and temperatures
        areas, printed = areas.drop("CU1"), printed.drop("CU1")
    assert areas.to_dict() == pytest.approx(printed.to_dict(), rel=0.012 if "constant" in case else 0.002)


def test_rerating_stands_in_for_the_simulator():
    design = published("preheat_constant_cp")
    checked = rerate(design, hentk.read("preheat_5_partitions").replace(emat=0), area_method="lmtd")
    assert checked.network.unit("E1").duty == design.network.unit("E1").duty
    assert checked.areas["E1"] > 1.15 * design.areas["E1"]
    assert checked.areas == pytest.approx(UNITS.proii_area["preheat_constant_cp"].to_dict(), rel=0.04)
    assert "HU1 by" in checked.notes[-1]


def test_rerating_closes_streams_that_have_no_utility():
    design = published("kim_bagajewicz_1")
    other = design.problem.replace(
        streams=[s.scaled(1.01) if s.name == "H2" else s for s in design.problem.streams], emat=5
    )
    duties = rerate(design, other).mean_duties
    assert duties["E1"] + duties["E5"] == pytest.approx(other.stream("H2").duty)
    assert duties["E2"] == pytest.approx(design.mean_duties["E2"])


def test_rerating_reports_a_network_that_cannot_work():
    design = published("preheat_3_partitions")
    weak = [s.scaled(0.7) if s.name == "H5" else s for s in design.problem.streams]
    with pytest.raises(InfeasibleError, match="CU5 has a negative duty"):
        rerate(design, design.problem.replace(streams=weak))
