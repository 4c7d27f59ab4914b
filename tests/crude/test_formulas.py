"""Each formula of the short-cut model, the sizing and the costs, at a value worked apart from the code."""

import dataclasses

import numpy as np
import pytest

from hentk.crude import Crude, Material, fenske, flooding_velocity, guthrie_cost, kirkbride, load, molokanov, simulate
from hentk.crude.assay import Component
from hentk.crude.sizing import diameter_for
from hentk.crude.stripper import _unstripped

CP = (100.0, 0.0, 0.0)
LIGHT, HEAVY = Component("a", 100, 0.7, 100, 267, 27, 0.35, CP), Component("b", 200, 0.8, 160, 380, 20, 0.5, CP)
OIL = Crude((LIGHT, HEAVY), (1.0, 1.0))


def test_fenske_with_unequal_recoveries():
    assert fenske(0.99, 0.9, 2.0) == pytest.approx(9.7993, abs=1e-4)  # ln(99 × 9) / ln 2


def test_molokanov():
    # X = 0.25, so the exponent is (14.6 / 40.3) × 1.5 = 0.543424, and N = 11 × 1.721893 - 1.
    assert molokanov(10, 2, 3) == pytest.approx(17.9408, abs=1e-4)


def test_kirkbride():
    assert kirkbride(2, 1.5, 0.04, 0.01) == pytest.approx(2.21991, abs=1e-5)  # 48^0.206


def test_kremser():
    assert _unstripped(2.0, 3.0) == pytest.approx(1 / 15)
    assert _unstripped(1.0, 3.0) == pytest.approx(1 / 4)


def test_fair_flooding():
    # The flow parameter is 0.5 × 0.1, so C = 0.0105 + 0.101726 × exp(-0.117429) = 0.100955 m/s.
    assert flooding_velocity(0.5, 7.0, 700.0) == pytest.approx(0.100955 * 99**0.5, rel=1e-4)


def test_guthrie():
    # D = 10 ft, and 25.4 stages are 50 ft of trays in 59.84 ft of shell; Fp = 1.05 at 7.9 bar.
    shell, trays = 101.9 * 11.6413 * 26.6167 * 3.23, 4.7 * 35.4813 * 50
    assert guthrie_cost(3.048, 25.4, 7.9, index=560) == pytest.approx(2 * (shell + trays), rel=1e-4)


def test_diameter():
    # 900 kmol/h of "a" and 100 of steam at 400 K and 2 bar are 4.61915 m³/s at 5.52059 kg/m³. By Rackett the liquid
    # has swollen by 1.18129, to 591.98 kg/m³. The flow parameter is 0.052597, so it floods at 1.03578 m/s.
    area = 4.61915 / (0.8 * 0.88 * 1.03578)
    found = diameter_for(OIL, 400.0, 2.0, np.array([900.0, 0.0]), 100.0, 500.0, np.array([1.0, 0.0]))
    assert np.pi / 4 * found**2 == pytest.approx(area, rel=2e-5)


def test_flooding_goes_as_the_area_and_capital_as_the_sections():
    result = simulate(load("prefractionator")).columns["1"]
    built = dataclasses.replace(result, column=result.column.replace(diameters=(4, 2)), diameters=(3, 3), stages=(6, 9))
    assert built.flooding == pytest.approx((0.45, 1.8))
    assert built.capital_cost == pytest.approx(guthrie_cost(4, 6, 2.5) + guthrie_cost(2, 9, 2.5))


def test_true_boiling_points_stand_at_the_middle_of_each_step():
    product = Material(OIL, np.array([30.0, 10.0]), 0.0, 25.0, 1.0)
    assert product.tbp([0, 37.5, 62.5, 87.5, 100]) == pytest.approx([25, 100, 150, 200, 225])
    assert product.tbp([100 * 1500 / 4600], basis="mass") == pytest.approx([100])
    assert product.volume_flow == pytest.approx((3000 / 0.7 + 1600 / 0.8) / 999)
    assert product.percent_below(200) == pytest.approx(100 * (3000 / 0.7 + 1000) / (3000 / 0.7 + 2000))
