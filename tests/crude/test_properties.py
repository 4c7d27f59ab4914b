"""Characterisation, and the compiled Peng-Robinson flash against `thermo` and `chemicals`."""

import dataclasses

import numpy as np
import pytest
from chemicals.iapws import iapws95_properties, iapws95_Psat
from thermo import PR78MIX, CEOSGas, CEOSLiquid, ChemicalConstantsPackage, FlashVL, PropertyCorrelationsPackage
from thermo.heat_capacity import HeatCapacityGas

from hentk import InputError
from hentk.crude import Assay, Crude, Material, correlations, eos, load, load_assay
from hentk.crude.flash import BUBBLE, DEW, flash, saturation

CRUDE = load("atmospheric_base").crude


def thermo_flasher(components):
    constants = {
        "Tcs": [c.critical_temperature + 273.15 for c in components],
        "Pcs": [1e5 * c.critical_pressure for c in components],
        "omegas": [c.acentric_factor for c in components],
    }
    capacities = [HeatCapacityGas(poly_fit=(100.0, 1500.0, list(c.heat_capacity[::-1]))) for c in components]
    package = ChemicalConstantsPackage(MWs=[c.molar_mass for c in components], **constants)
    properties = PropertyCorrelationsPackage(package, HeatCapacityGases=capacities, skip_missing=True)
    gas, liquid = (kind(PR78MIX, constants, HeatCapacityGases=capacities) for kind in (CEOSGas, CEOSLiquid))
    return FlashVL(package, properties, gas=gas, liquid=liquid)


@pytest.mark.parametrize(("t", "p"), [(473.15, 2.5), (638.15, 2.5), (673.15, 0.12), (600.0, 8.0)])
def test_flash_agrees_with_thermo(t, p):
    z = np.array(CRUDE.flows) / CRUDE.flow
    theirs = thermo_flasher(CRUDE.components).flash(T=t, P=1e5 * p, zs=list(z))
    vapour, _, enthalpy = flash(CRUDE.table, t, p, z, 0.0)
    assert vapour.sum() == pytest.approx(theirs.VF, abs=1e-6)
    assert enthalpy == pytest.approx(theirs.H(), rel=1e-5)
    assert vapour / vapour.sum() == pytest.approx(theirs.gas.zs, abs=1e-6)


def test_cold_oil_agrees_with_thermo_as_one_liquid():
    # Left to itself, thermo splits the heaviest cuts off as a second liquid, which hentk does not model.
    z = np.array(CRUDE.flows) / CRUDE.flow
    theirs = thermo_flasher(CRUDE.components).liquid.to(T=300.0, P=2.5e5, zs=list(z))
    vapour, _, enthalpy = flash(CRUDE.table, 300.0, 2.5, z, 0.0)
    assert (vapour.sum(), enthalpy) == pytest.approx((0, theirs.H()), rel=1e-8)


@pytest.mark.parametrize(("point", "fraction"), [(BUBBLE, 0), (DEW, 1)])
def test_bubble_and_dew_points_agree_with_thermo(point, fraction):
    naphtha = Crude(CRUDE.components[:8], CRUDE.flows[:8])
    z = np.array(naphtha.flows) / naphtha.flow
    theirs = thermo_flasher(naphtha.components).flash(VF=fraction, P=2.5e5, zs=list(z))
    assert saturation(naphtha.table, 2.5, z, point, 600.0)[0] == pytest.approx(theirs.T, abs=1e-4)


@pytest.mark.parametrize("t", [313.15, 350.0, 400.0])
def test_water_agrees_with_iapws(t):
    pressure = iapws95_Psat(t)
    assert eos.water_vapour_pressure(t) == pytest.approx(pressure / 1e5, rel=1e-4)
    theirs = iapws95_properties(533.15, 1e3)[3] - iapws95_properties(t, 1.1 * pressure)[3]
    assert eos.steam_enthalpy(533.15) - eos.water_enthalpy(t) == pytest.approx(theirs * 18.01528e-3, rel=2e-3)


def test_free_water_keeps_its_own_vapour_pressure():
    flows = np.array(CRUDE.flows)
    vapour, steam, _ = flash(CRUDE.table, 385.0, 2.5, flows, 5000.0)
    assert 0 < steam < 5000
    assert 2.5 * steam / (steam + vapour.sum()) == pytest.approx(eos.water_vapour_pressure(385.0))
    assert flash(CRUDE.table, 385.0, 2.5, flows, 0.0)[0].sum() == 0


@pytest.mark.parametrize(
    ("boiling_point", "gravity", "mass", "critical_t", "critical_p", "omega", "cp"),
    [(447.3, 0.734, 142.3, 617.7, 21.1, 0.49, 334.0), (383.8, 0.872, 92.1, 591.8, 41.1, 0.264, 171.5)],
    ids=["decane", "toluene"],
)
def test_correlations_give_known_compounds(boiling_point, gravity, mass, critical_t, critical_p, omega, cp):
    assert correlations.molar_mass(boiling_point, gravity) == pytest.approx(mass, rel=0.07)
    assert correlations.critical_point(boiling_point, gravity) == pytest.approx((critical_t, critical_p), rel=0.05)
    assert correlations.acentric_factor(boiling_point, gravity) == pytest.approx(omega, abs=0.04)
    at_500 = np.polyval(correlations.ideal_gas_heat_capacity(boiling_point, gravity)[::-1], 500.0)
    assert at_500 * mass == pytest.approx(cp, rel=0.08)


def test_the_assay_gives_the_cuts_of_table_c11():
    crude = load_assay("tia_juana_light").characterise(volume_flow=662.45)
    assert crude.boiling_points == pytest.approx(CRUDE.boiling_points, abs=3)
    assert crude.flow == pytest.approx(2610.7, rel=0.01)
    assert crude.density == pytest.approx(865.4)


@pytest.mark.parametrize("name", ["troll", "forozan", "souedie"])
def test_a_crude_gives_back_its_assay(name):
    assay = load_assay(name)
    crude = dataclasses.replace(assay, water=0.5).characterise(volume_flow=795)
    whole = Material(crude, np.array(crude.flows), 0.0, 25.0, 1.0)
    assert whole.volume_flow == pytest.approx(795)
    assert 141.5 / (crude.density / 999) - 131.5 == pytest.approx(assay.api)
    assert whole.tbp(assay.percent[1:], basis="volume") == pytest.approx(assay.temperature[1:], abs=4)
    assert crude.water == pytest.approx(795 * 0.005 * 999 / 18.015, rel=1e-4)
    butane = [c.name for c in crude.components].index("butane")
    assert crude.flows[butane] * crude.molar_volumes[butane] == pytest.approx(7.95 * assay.light_ends["butane"])


def test_boiling_points_stand_at_the_middle_of_each_step():
    crude = Crude.from_cuts([100, 200, 300], [1, 2, 1], density=800)
    oil = Material(crude, np.array(crude.flows), 0.0, 25.0, 1.0)
    assert oil.tbp([0, 12.5, 31.25, 50, 87.5]) == pytest.approx([100 - 100 / 3, 100, 150, 200, 300])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"temperature": [20, 300, 250, 800]}, "does not rise from 30 % at 300 °C to 70 % at 250 °C"),
        ({"percent": [0, 30, 30, 100]}, "does not rise"),
        ({"percent": [0, 0.3, 0.7, 1]}, "must end between 50 and 100"),
        ({"temperature": [20, 200, float("nan"), 800]}, "a temperature"),
        ({"temperature": [70, 400, 850, 1500]}, "limit of the property correlations"),
        ({"density": 0.865}, "Watson factor"),
        ({"api": 30}, "not both"),
        ({"light_ends": {"propene": 1}}, "no light end is called 'propene'"),
    ],
)
def test_a_bad_assay_is_refused(changes, message):
    given = {"percent": [0, 30, 70, 100], "temperature": [20, 200, 450, 800], "density": 865, "name": "mine"}
    with pytest.raises(InputError, match=f"assay 'mine'.*{message}"):
        Assay(**given | changes).characterise(volume_flow=100)
