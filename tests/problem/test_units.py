import json
import pickle
from types import SimpleNamespace

import pandas as pd
import pint
import pytest

import hentk
from hentk import InputError, Problem, Stream
from hentk.problem import Units
from hentk.problem.table import Table
from hentk.problem.units import SIZES, read_temperature

US = Units("°F", "MMBtu/h", currency="€")


def test_every_factor_agrees_with_pint():
    registry = pint.UnitRegistry()
    words = {"MMBtu": "megaBtu_it", "kBtu": "kiloBtu_it", "Btu": "Btu_it", "kcal": "kilocal_it", "Mcal": "megacal_it"}
    words |= {"Gcal": "gigacal_it", "h": "hour", "t": "tonne", "klb": "kilopound", "therm": "1e5 * Btu_it"}
    films = {"kW/m²K": "kW/m²/K", "W/m²K": "W/m²/K", "kcal/h m²K": "kcal/h/m²/K", "Btu/h ft² °F": "Btu/h/ft²/degR"}

    def quantity(unit):
        return registry("/".join(words.get(word, word) for word in films.get(unit, unit).split("/")))

    for name in SIZES.keys() - {"temperature"}:
        own = quantity(next(iter(SIZES[name])))
        for unit, size in SIZES[name].items():
            assert (quantity(unit) / own).to("").magnitude == pytest.approx(size, rel=1e-9), unit


@pytest.mark.parametrize(
    ("units", "value", "unit", "shown"),
    [
        (US, 100, "°C", "212 °F"),
        (US, 100, "K", "180 °F"),
        (Units("K"), 100.05, "°C", "373.2 K"),
        (Units("K"), 100, "K", "100 K"),
        (Units("°R"), 0, "°C", "491.7 °R"),
        (US, 527.528, "kW/K", "1 MMBtu/h °F"),
        (US, 1, "kW/m²K", "176 Btu/h ft² °F"),
        (US, 1, "$/kW y", "293 €/(MMBtu/h) y"),
        (US, 2326, "kJ/kg", "1,000 Btu/lb"),
        (Units(energy="MWh", hours=6000), 330, "$/kW y", "55 $/MWh"),
    ],
)
def test_worked_values(units, value, unit, shown):
    assert units.show(value, unit) == shown
    assert units.to_own(units.convert(value, unit), unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Pinch 90 / 80 °C at ΔTmin 11.1111 K.", "Pinch 194 / 176 °F at ΔTmin 20 °F."),
        ("It runs from -40 to 204.444 °C, +5 K", "It runs from -40 to 400 °F, +9 °F"),
        ("Steam 180 °C gives 5,275.3 kW at 180 °C", "Steam 180 °C gives 18 MMBtu/h at 356 °F"),
        ("Heat Reboiler 2 to 100 °C, and stream 7 to 0 °C", "Heat Reboiler 2 to 212 °F, and stream 7 to 32 °F"),
        ("E1 to 100 °C; read '453 K' as 180 °C", "E1 to 212 °F; read '453 K' as 356 °F"),
        ("H1's 10 K and C1's 10 K", "H1's 18 °F and C1's 18 °F"),
        ("The $ line costs 1,200 $, or 2 M$/y, not US$", "The $ line costs 1,200 €, or 2 M€/y, not US$"),
        ("3 Kettles use 40 kWh", "3 Kettles use 40 kWh"),
    ],
)
def test_messages_are_converted_and_names_are_not(message, shown):
    assert US.text(message, ["Steam 180 °C", "Reboiler 2", "7", "The $ line"]) == shown


def test_a_table_is_converted_once_and_its_source_is_untouched():
    table = pd.DataFrame({"hot_in": [100.0], "approach": [10.0], "pinches": ["90 / 80"], "hot": ["5 kW"]})
    shown = US.table(US.table(table)).iloc[0].to_dict()
    assert shown == {"Hot in [°F]": 212, "Approach [°F]": 18, "Pinch, hot / cold [°F]": "194 / 176", "Hot": "5 kW"}
    frame = pickle.loads(pickle.dumps(Table.shown_in(table, US)))
    assert frame.hot_in[0] == 100
    assert "<td>212</td>" in frame._repr_html_()


def test_units_are_set_by_name_and_saved_with_the_case(tmp_path):
    problem = Problem([Stream("H", 150, 50, cp=2)], units="degF, MMBtu/hr, €")
    assert problem.units == US == problem.replace(emat=5).units
    assert US.changed("SI") == Units(currency="€")
    for each, version in ((problem, 2), (problem.replace(units=None), 1)):
        each.save(tmp_path / "case.json")
        saved = json.loads((tmp_path / "case.json").read_text(encoding="utf-8"))
        assert (saved["format_version"], saved["periods"][0]["streams"][0]["t_supply"]) == (version, 150)
        assert hentk.read(tmp_path / "case.json").units == each.units


def test_a_table_with_cp_alone_gives_its_unit_of_duty():
    measures = {"temperature": (5 / 9, -160 / 9), "cp": (527.528, 0)}
    assert Units.of_table({k: SimpleNamespace(scale=s, offset=o) for k, (s, o) in measures.items()}, "€") == US


@pytest.mark.parametrize("units", ["furlongs", "mW", "MWh", {"duty": "°F"}, {"colour": "red"}, 3])
def test_unknown_units_are_refused(units):
    with pytest.raises(InputError, match="unit"):
        Problem([Stream("H", 150, 50, cp=2)], units=units)


def test_a_flag_tells_a_difference_from_a_temperature():
    assert [read_temperature(text, difference=True) for text in ("10", "10C", "10 K", "18F")] == [10] * 4
    assert read_temperature("373.15K", difference=False) == 100
    with pytest.raises(InputError, match="20F"):
        read_temperature("20kW", difference=True)
