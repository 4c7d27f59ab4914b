"""Other wordings and layouts of a plant, with right values worked from the table itself."""

import pytest

import hentk
from hentk import InputError
from tests.io.test_plants import LEVELS, PLANT, book, needs, read, with_column

ONE = "Stream,Tin,Tout,{}\nH1,150,50,{}\n"
US = "Stream,Tin (°F),Tout (°F),Duty (MMBtu/h)\nH1,302,122,2\n"


@pytest.mark.parametrize(
    ("headings", "cells", "duty"),
    [
        ("kg/h,kJ/kg K", "3600,2", 200),
        ("L/s,SG,Cp (kJ/kg K)", "2,0.8,4", 640),
        ("Flow (Nm³/h),Cp (kJ/Nm³K)", "3600,1.4", 140),
        ("Flow (Nm3/h),Density (kg/Nm3),Cp (kJ/kg K)", "3600,1.3,1.1", 143),
        ("Flow (Nm3/s),Cp (kJ/kmol K)", "22.414,30", 3000),
        ("Flow (kmol/h),Molar mass,Cp (kJ/kg K)", "360,28,1", 280),
        ("Flow (kg/s),Molar mass,Cp (kJ/kg K)", "2,28,1", 200),
        ("Flow (kg/s),h in (kJ/kg),h out (kJ/kg)", "2,630,210", 840),
        ("Flow (kg/s),Inlet enthalpy (kJ/kg),Outlet enthalpy (kJ/kg)", "2,630,210", 840),
    ],
)
def test_sizes(headings, cells, duty):
    problem = read(ONE.format(headings, cells))
    assert needs(problem) == (0, duty) and not problem.warnings


@pytest.mark.parametrize("unit", ["$/m2", "$/ft2"])
def test_costs_with_their_units_are_quiet_beside_fahrenheit(unit):
    assert not read(US + f"\nFixed cost ($/y),10000\nArea cost ({unit} y),120\n").warnings


def test_an_approach_written_in_celsius_is_shown_as_a_difference():
    (note,) = (text for text in read(PLANT + "\nΔTmin,10,°C").assumptions if text.startswith("Setting"))
    assert hentk.Units("°F").text(note).endswith(" 18 °F.")


def test_a_pinch_in_fahrenheit_keeps_its_approach():
    assert hentk.Units("°F").numerals("54 / 51", "°C") == "129.2 / 123.8"


@pytest.mark.parametrize(
    "text",
    [
        "Name,Kind,Tin,Tout,Flow (kg/s),Latent heat (kJ/mol)\nBoiler,cold,100,100,1,40.7",
        "Name,Tin,Tout,Flow (kg/s)\nGas,200,100,1\n\nName,T,Cp (J/mol K)\nGas,100,29\nGas,200,30",
    ],
)
def test_heat_by_moles_is_never_multiplied_by_a_mass(text):
    with pytest.raises(InputError, match="mix moles with mass"):
        read(text)


def test_normal_volumes_are_never_taken_for_kilograms():
    with pytest.raises(InputError, match="kg/Nm3"):
        read(ONE.format("Flow (Nm3/h),Density (kg/m3),Cp (kJ/kg K)", "3600,0.7,1.1"))
    with pytest.raises(InputError, match="limit is in kmol or Nm³"):
        read(LEVELS.format("Limit (Nm3/h)", 100, ""))


@pytest.mark.parametrize(
    "text",
    [
        ONE.format("CP summer (kW/K),CP winter (kW/K)", "2,3"),
        ONE.format("Flow (summer),Flow (winter),Cp", "1,1.5,2"),
        ",,,Duty (kW),\n" + ONE.format("Summer,Winter", "200,300"),
        ",Summer,,,Winter,,\nStream,Tin,Tout,CP,Tin,Tout,CP\nH1,150,50,2,110,50,3\nH2,,,,90,30,2\n",
        ONE.format("Summer duty,Winter duty", "200,100") + "H2,90,30,,200\n",
    ],
)
def test_a_column_for_each_period(text):
    problem = read(text)
    cooling = {period.name: period.cold_utility for period in hentk.targets(problem).periods}
    assert cooling == pytest.approx({"Summer": 200, "Winter": 300}) and not problem.warnings


def test_a_price_for_each_period():
    problem = read(LEVELS.format("Summer price,Winter price", "60,100", "10,10"))
    assert [problem.utility_price("Steam", period) for period in ("Summer", "Winter")] == [60, 100]


def test_lone_prices_are_those_of_the_default_utilities():
    problem = read(book(Streams=PLANT, Basis="Steam price,25 €/t\nCooling water price,0.05,€/m3"))
    # Steam at 200 °C gives 1,940 kJ/kg, and water from 20 to 30 °C takes 41.8; the year has 8,000 hours.
    right = [0.025 / 1940 * 3600 * 8000, 0.05 / 41_800 * 3600 * 8000]
    assert [utility.price for utility in problem.utilities] == pytest.approx(right, rel=1e-3)
    assert problem.units.currency == "€" and not problem.warnings
    assert read(PLANT + "\nHot utility cost,16000\n").utilities[0].price == 80  # it may be a result


@pytest.mark.parametrize(
    ("basis", "hours"), [("Hours per day,16\nDays per year,250", 4000), ("Operating days,330", 7920)]
)
def test_hours_from_days(basis, hours):
    problem = read(book(Plant=LEVELS.format("Price ($/MWh)", 40, "free"), Basis=basis))
    assert [u.price for u in problem.utilities] == pytest.approx([0.04 * hours, 0]) and not problem.warnings


@pytest.mark.parametrize(
    "source",
    [
        "Minimale Temperaturdifferenz: 20 K\n" + PLANT,
        "Pincement minimal : 20 °C\n" + PLANT,
        PLANT + "\nMin. temp. diff.,20,K\n",
        book(**{"dTmin=20": PLANT}),
    ],
    ids=["German", "French", "short", "sheet name"],
)
def test_other_names_for_the_approach(source):
    assert needs(read(source)) == (50, 150)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (PLANT + "\nNote: a driving force of 20 K throughout\n", "driving force"),
        (PLANT + "\nErdgas,35,€/MWh\n", "Erdgas"),
        (PLANT + "\nThe plant runs 40 weeks a year\n", "40 weeks"),
        (PLANT + "\nHours per day,16\n", "not used without the days"),
        (PLANT + "\nHours per week,80\n", "Hours per week"),
        (PLANT + "\nStream splitting,No\n", "splitting"),
        (PLANT + "\nKeep A away from C\n", "Keep A"),
        (PLANT + "\nCost = a + b A^c\n", "Cost ="),
        (PLANT + "E (not in use),300,200,5\n", "whatever the name says"),
        (PLANT + "LP steam (utility),180,179,500\n", "utility's name"),
        (PLANT + "Flue gas (soft),300,120,5\n", "whatever the name says"),
        (PLANT + "\ndTmin,10,20,30\n", "whatever the name says"),
        (LEVELS.format("Price", 80, 10) + "LP (max 200 kW),hot,120,120,40\n", "whatever the name says"),
        (LEVELS.format("Price", 80, 10) + "LP (not available),hot,120,120,40\n", "whatever the name says"),
        (PLANT.replace("Target", "Minimum outlet temp"), "only a bound"),
        (ONE.format("Duty (MMBtu/h)", 2), "US units"),
        ("US customary units\n" + PLANT, "US units"),
        (US + "\nCost = 10000 + 120 A^0.8\n", "A in m²"),
        (US + "\nUtility,Tin,Tout,Price\nCW,80,100,0.4\n", "taken in $/kW y"),
        (PLANT + "\nFixed cost,10000\nArea cost,120\nArea in ft2\n", "ft2"),
        (with_column("Remarks", "", "removed in 2021", "", ""), "removed"),
        (with_column("Number", 2, 2, 1, 3), "numbers repeat"),
        (LEVELS.format("Price", 80, 10) + "LP steam raising,cold,120,120,40\n", "If that is a credit"),
        (LEVELS.format("Pressure (barg)", 3, 4), "condenses at about 144 °C"),
        (LEVELS.format("Price", 80, 10) + "\nSteam price,25 $/t\n", "25 $/t"),
    ],
)
def test_what_would_change_the_answer_is_warned_of(text, said):
    assert [said in warning for warning in read(text).warnings] == [True]


@pytest.mark.parametrize(
    "text",
    [
        "Proposed plant: for information only\n" + PLANT,
        with_column("Remarks", "heat removed by air", "contaminated water", "", ""),
        with_column("Number", 1, 2, 1, 2),
        with_column("Status", *["Running"] * 4) + "\nE,300,200,5,Mothballed\n",
        "Name,Supply,Target,Duty\nA,190,70,480\nB,140,50,540\nSum hot,190,50,1020\nC,40,170,650\nD,60,120,270\n",
        LEVELS.format("Pressure (barg)", 9, 4),
        LEVELS.format("gCO2e/kWh", 200, 0),
    ],
)
def test_plain_tables_are_read_quietly(text):
    problem = read(text)
    assert needs(problem) == (0, 100) and not problem.warnings
