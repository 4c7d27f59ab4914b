"""Turbines, against the US DOE's AMO Tools Suite (tests/Turbine.unit.cpp) and against OpenPinch 0.7.5."""

import pytest

from hentk import InputError
from hentk.site import Turbine, cogeneration


def test_power_from_an_efficiency():
    turbine = Turbine(pressure=42.112, temperature=888 - 273.15, efficiency=0.401, generator_efficiency=0.942)
    assert turbine.expand(15.844, 34.781).power == pytest.approx(451.35921, rel=1e-4)


def test_power_and_efficiency_from_a_measured_outlet():
    turbine = Turbine(pressure=53.511, temperature=824.7 - 273.15, generator_efficiency=0.881)
    found = turbine.expand(28.581, 5.846, t_out=623.8 - 273.15)
    assert (found.power, found.t_out) == pytest.approx((9650.5819, 623.8 - 273.15), rel=1e-4)


def test_turbines_in_series():
    found = cogeneration({"LP": (150, 20_301.7), "HP": (260, 56_375), "MP": (200, 36_994)})
    assert (found.work, found.steam) == pytest.approx((15_946.05, 56.337), rel=1e-3)
    assert found.boiler_duty == pytest.approx(113_670.7 + found.work)
    assert not found.warnings and "wet" in cogeneration({"vacuum": (30, 100)}).warnings[0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Turbine(temperature=250), "not steam"),
        (lambda: Turbine(efficiency=80), "such as 0.8"),
        (lambda: Turbine(pressure=5000), "outside the range"),
        (lambda: Turbine().expand(1, 95), "below the inlet"),
        (lambda: Turbine().expand(1, 5, t_out=60), "no turbine leaves"),
        (lambda: cogeneration({"VHP": (320, 1)}), "above the boiler's 90 bar"),
        (lambda: cogeneration({"oil": (390, 1)}), "critical"),
    ],
)
def test_faults_name_their_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
