"""One small plant, saved in many ways, must always read the same; and what is unclear must be refused by its cell."""

import io
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hentk
from hentk import InputError
from hentk.io.numerals import readings
from hentk.io.tables.headings import understand
from hentk.io.tables.units import parse_unit

PLANT = [(170, 60, 330), (150, 30, 180), (20, 135, 230), (80, 140, 240)]
BODY = "H1,170,60,3\nH2,150,30,1.5\nC1,20,135,2\nC2,80,140,4\n"
HEAD = "Name,Supply,Target,CP\n"


def read(text, **options):
    return hentk.read(text.encode() if isinstance(text, str) else text, **options)


def ends_and_duties(problem):
    return [pytest.approx((s.t_supply, s.t_target, s.duty), rel=1e-5) for s in problem.streams]


def said(problem):
    return "\n".join(problem.assumptions)


LAYOUTS = {
    "plain": HEAD + BODY,
    "python names": "name,t_supply,t_target,cp\n" + BODY,
    "misspelt": "Streem,Suply Temperture,Targte temprature,Heat capasity flowrate\n" + BODY,
    "symbols": "Stream,Ts (°C),Tt (°C),mCp (kW/°C)\n" + BODY,
    "snake case": "stream_name,T_in_C,T_out_C,CP_kW_per_K\n" + BODY,
    "camel case": "StreamName,SupplyTemp,TargetTemp,FCp\n" + BODY,
    "german": "Strom,Eintrittstemperatur [°C],Austrittstemperatur [°C],Wärmekapazitätsstrom [kW/K]\n" + BODY,
    "old papers": "Stream,TIN,TOUT,F\n" + BODY,
    "known by its unit": "ชื่อ,Tin,Tout,ความจุ [kW/K]\n" + BODY,
    "a unit for a heading": "From,To,kW\n170,60,330\n150,30,180\n20,135,230\n80,140,240\n",
    "source and sink": "Name,T_source,T_sink,FCp\n" + BODY,
    "units row": HEAD + "-,[degC],[degC],[kW/K]\n" + BODY,
    "wordy": "Name/ID,Inlet temperature at battery limit,Required outlet temperature,Mass flow x Cp\n" + BODY,
    "approach above": "Tmin,20\n" + HEAD + BODY,
    "two tiers": "Stream,Temperature (°C),,CP\n,In,Out,kW/K\n" + BODY,
    "two lines": "Stream,Supply,Target,Heat capacity\nname,temperature,temperature,flow rate\n" + BODY,
    "title, total, note": "Plant 7,,,\nRevision,3,,\n,,,\n" + HEAD + BODY + "Total,,,10.5\n\nChecked in May,,,\n",
    "unlabelled total": HEAD + BODY + ",,,10.5\n",
    "total of everything": HEAD + BODY + "TOTAL:,420,365,10.5\n",
    "results below": HEAD + BODY + "\nHot utility target,20\n\nInterval,Top,Bottom,Surplus\n1,165,145,60\n",
    "notes beside": HEAD + BODY.replace("3\n", "3,,from the data sheet,12\n", 1),
    "comments": "# exported, by the simulator\n" + HEAD + BODY.replace("C1", "# the cold side\nC1"),
    "offset": "\n\n" + "".join(f",,{line}\n\n" for line in (HEAD + BODY).splitlines()),
    "sections": HEAD + "Hot streams\n" + BODY.replace("C1", "Cold streams\nC1"),
    "heading twice": HEAD + BODY.replace("C1", "\n" + HEAD + "C1"),
    "side by side": "Hot,Ts,Tt,CP,,Cold,Ts,Tt,CP\nH1,170,60,3,,C1,20,135,2\nH2,150,30,1.5,,C2,80,140,4\n",
    "index column": ",Tin,Tout,CP\n" + BODY,
    "no names": "Tin,Tout,CP\n170,60,3\n150,30,1.5\n20,135,2\n80,140,4\n",
    "semicolons": (HEAD + BODY).replace(",", ";").replace(".", ","),
    "declared": "sep=;\r\n" + (HEAD + BODY).replace(",", ";").replace("\n", "\r\n"),
    "tabs": (HEAD + BODY).replace(",", "\t").replace(".", ",").replace("\n", "\r"),
    "spaces": (HEAD + BODY).replace(",", " "),
    "markdown": "".join(f"| {line.replace(',', ' | ')} |\n" for line in (HEAD + "---,---,---,---\n" + BODY).split()),
    "kelvin, MW": "Name,Tin/K,Tout/K,Q/MW\nH1,443.15,333.15,.33\nH2,423.15,303.15,.18\nC1,293.15,408.15,.23\n"
    "C2,353.15,413.15,2.4E-1\n",
    "unit in a note": "All temperatures in kelvin\nName,Tin,Tout,Q\nH1,443.15,333.15,330\nH2,423.15,303.15,180\n"
    "C1,293.15,408.15,230\nC2,353.15,413.15,240\n",
    "units in the title": "Streams (°C, MW)\nName,Tin,Tout,Q\nH1,170,60,.33\nH2,150,30,.18\nC1,20,135,.23\n"
    "C2,80,140,.24\n",
    "units above": ",C,C,MW\nName,Tin,Tout,Q\nH1,170,60,.33\nH2,150,30,.18\nC1,20,135,.23\nC2,80,140,.24\n",
    "a column of units": "Name,Tin,Tout,Q,Unit\nH1,170,60,.33,MW\nH2,150,30,180,kW\nC1,20,135,230,kW\n"
    "C2,80,140,864,MJ/h\n",
    "a remark inside": HEAD + BODY.replace("C1", "\nNote,see,below\nC1"),
    "total as a remark": "Name,Tin,Tout,CP,Remark\n" + BODY.replace("1.5", "1.5,total"),
    "imperial": "Name,Inlet °F,Outlet °F,CP Btu/hr-°F\nH1,338,140,5686.90\nH2,302,86,2843.45\nC1,68,275,3791.27\n"
    "C2,176,284,7582.54\n",
    "signed watts": 'Name,From,To,Load (W)\nH1,170,60,"-330,000.0"\nH2,150,30,(180 000)\nC1,20,135,+230000\n'
    "C2,80,140,240000\n",
    "flow and Cp": "Name,Tin,Tout,Flow (kg/h),Cp (J/kg K)\nH1,170,60,5400,2000\nH2,150,30,2700,2000\n"
    "C1,20,135,1800,4000\nC2,80,140,3600,4000\n",
    "flow beside CP": "Name,Tin,Tout,Flow,CP,Duty\nH1,170,60,9,3,330\nH2,150,30,9,1.5,180\nC1,20,135,9,2,230\n"
    "C2,80,140,9,4,240\n",
    "each its own way": "Name,Tin,Tout,CP,Duty,Mass flow,Specific heat\nH1,170,60,3,,,\nH2,150,30,-,180,,\n"
    "C1,20,135,,,0.5,4\nC2,80,140,4,240,2,2\n",
    "units in cells": HEAD + "H1,170 °C,60 °C,3 kW/K\nH2,150°C,303.15 K,1500 W/K\nC1,20,135,2\nC2,80,140,4\n",
    "other columns": "Name,Phase,Type,Tin,Tout,Inlet pressure,CP\n"
    + "".join(f"S{n},liquid,oil,{a},{b},4,{q / abs(a - b)}\n" for n, (a, b, q) in enumerate(PLANT)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_plant(layout):
    assert ends_and_duties(read(LAYOUTS[layout])) == PLANT


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((each, "น้ำมันดิบ") for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp874")),
        ("cp1252", "Kühlöl"),
        ("cp1251", "Сырая нефть"),
        ("cp932", "リボイラーの入口"),
        ("mac_roman", "Kühlöl"),
        ("cp850", "Kühlöl"),
    ],
)
def test_encodings(encoding, name):
    degrees = "°C" if encoding != "cp874" else "C"
    problem = read(f"Name,Tin [{degrees}],Tout [{degrees}],CP\n{BODY.replace('H1', name)}".encode(encoding))
    assert (problem.streams[0].name, ends_and_duties(problem)) == (name, PLANT)
    assert ("not Unicode" in said(problem)) == (not encoding.startswith("utf"))


def test_a_name_matches_itself_however_its_accents_and_spaces_are_stored():
    rows = "Öl é,20,50,1\nO\u0308l\u00a0é,50,80,2\n".encode() + "Öl ".encode() + b"\xe9,80,90,3"
    assert [(stream.name, stream.duty) for stream in read(HEAD.encode() + rows).streams] == [("Öl é", 120)]


def test_a_stated_encoding_is_used():
    assert read((HEAD + "Łódź,170,60,3").encode("cp1250"), encoding="cp1250").streams[0].name == "Łódź"


def test_frames_files_and_uploads(tmp_path):
    frame = pd.read_csv(io.StringIO(HEAD + BODY))
    (path := tmp_path / "plant.txt").write_text(HEAD + BODY)
    raw = pd.read_csv(path, header=None)
    uploads = (memoryview(path.read_bytes()), io.BytesIO(path.read_bytes()), io.StringIO(HEAD + BODY))
    for source in (frame, frame.set_index("Name"), frame.convert_dtypes(), raw, {"one": frame}, path, *uploads):
        problem = hentk.read(source)
        assert ([s.name for s in problem.streams], ends_and_duties(problem)) == (["H1", "H2", "C1", "C2"], PLANT)
    assert hentk.read(path).name == "plant"


@pytest.mark.parametrize("name", ["aromatics_9s", "vgo"])
def test_a_problems_own_tables_read_back(name):
    problem = hentk.read(name)
    again = hentk.read({"Streams": problem.stream_table, "Utilities": problem.utility_table})
    pd.testing.assert_frame_equal(again.stream_table, problem.stream_table)
    assert again.utilities == problem.utilities


def test_all_that_is_read_assumed_or_left_out_is_said():
    text = said(read("My plant\nName,Tin [K],Tout,Load,Owner\nH1,400,300,5,Ops\nH2,390,300,4\nSum,,,9\nSee page 2\n"))
    for part in ("'Tin [K]': supply temperature in K.", "'Tout': target temperature in K (unit assumed)", "E 'Owner'"):
        assert part in text
    for part in ("duty in kW (unit assumed)", "total: row 5", "A1 'My plant'", "A6 'See page 2'", "Utilities assumed"):
        assert part in text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEAD, "no process streams"),
        ("Name,Supply,CP\nH1,170,3", "no column gives the target temperature"),
        ("Name,Supply,Target,Size\nH1,170,60,3", r"no column gives the CP.*'Size'.*--column"),
        ("Name,Supply,Target,Flow\nH1,170,60,3", "no column gives the CP"),
        ("Alpha,Beta,Gamma,Delta\nH1,170,60,3", "no stream table.*--column HEADING=MEANING"),
        (HEAD + "H1,170,6O,3", r"cell C2, stream 'H1'.*'6O', is not a number"),
        (HEAD + BODY + "H3,abc,def,ghi", "cell B6"),
        (HEAD + BODY + "H3,170,60,inf", "cell D6"),
        (HEAD + BODY + "\nH3,170,,3", "cell C7, stream 'H3': the target temperature is missing"),
        (HEAD + BODY + "H3,170,60,", "cell D6, stream 'H3': the heat capacity flow rate is missing"),
        (HEAD + BODY + "Net gas,,,7", "cell B6"),
        (HEAD + BODY + "Oil,abc,,", "cell B6"),
        (HEAD + BODY + "\nH3,170,,", "cell C7"),
        (HEAD + "H0,9,8,7\n\nOil,170,,\n" + BODY, "cell C4"),
        (HEAD + BODY + "Flue gas,400,200,", "cell D6.*missing"),
        (HEAD + "H1,170,60,-3", "cell D2, stream 'H1'.*must be positive"),
        (HEAD + "H3,170,60,0", "no stream has a load"),
        (HEAD + "H1,170,-300,3", "row 2.*absolute zero"),
        (HEAD + "H1,170,60,1,5", "row 2 has more numbers"),
        (HEAD + 'H0,180,60,2\n"' + BODY, "row 3: a quotation mark"),
        ("Name,Tin,Tout,Flow,Cp\nH1,170,60,-2,3", "cell D2.*flow must be positive"),
        ("Name,Tin,Tout,Flow,CP\nH1,170,60,2,3", "column E.*kW/K or in kJ/kg K.*--unit"),
        ("Name,Tin,Tout,CP,Duty\nH1,170,60,3,400", r"cell E2.*400 kW.*cell D2 gives 330 kW.*--column"),
        ("Name,Type,Tin,Tout,CP\nH1,hot,60,170,3", "cell B2, stream 'H1': it is marked hot but heats up"),
        ("Name,Type,Tin,Tout,CP\nH1,hot,170,60,3\nH2,tepid,90,60,3", "cell B3.*'tepid'"),
        ("Name,Tin,Tout,Q\nA,90,60,3\nB,80,60,-3\nC,10,60,3\nD,20,60,3", "cell D3.*negative"),
        ("Name,Tin,Tout,Q\nA,90,90,3", "cell C2.*boil or condense"),
        ("Name,Kind,Tin,Tout,CP\nA,hot,90,90,3", "needs a duty"),
        ("Name,Tin,Tout,CP [furlongs]\nH1,170,60,3", "column D.*'furlongs' is unknown"),
        ("Name,Tin,Tout,CP\n,C,C,horses\nH1,170,60,3", "column D.*'horses' is unknown"),
        ("Name,Tin,Tout,Duty (x1000) [kW]\nH1,170,60,3", "'x1000' is unknown"),
        ("Name,Tin,Tout,CP×10³ (kW/K)\nH1,170,60,3", "no column gives the CP"),
        ("Name,Tin,Tout,Duty [MBtu/h]\nH1,170,60,3", "more than one meaning"),
        ("Name,Tin,Tout,Duty [kW/K]\nH1,170,60,3", "not a unit of duty"),
        ("Name,Tin,Tout,Duty [kW]\n,C,C,MW\nH1,170,60,3", "headed both kW and MW"),
        ("Name,Tin [F],Tout [F],CP\nH1,170,60,3", "column D.*no unit"),
        ("Name,Tin [C or F],Tout [C or F],CP\nH1,170,60,3", "state which"),
        ("Name,Tin,Tout,CP,CP\nH1,170,60,3,4", "column E, 'CP' is also"),
        ("Name;Tin;Tout;Duty\nH1;170;60;1.500", "cell D2: 1.500 could be 1.5 or 1500"),
        ("Name,Tin,Tout,a,b,Flow\nH1,170,60,1,2,3", "letters do not show the order"),
        (HEAD + BODY + "dTmin,10\ndTmin,20", "cell B7.*cell B6"),
    ],
)
def test_what_is_wrong_or_unclear_is_refused_by_its_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "stream"),
    [
        ("Wot,Beta,Gamma,Delta\nH,170,60,3", {"columns": {"beta": "t_supply", "C": "t_target", "Delta": "cp"}}, 330),
        ("H,170,60,3", {"columns": {"B": "t_supply", "C": "t_target", "D": "duty"}}, 3),
        ("Name,Tin,Tout,Size\nH,170,60,3", {"columns": {"duty": "Size"}, "units": {"Size": "MW"}}, 3000),
        ("Name,Tin,Tout,CP,Duty\nH,170,60,3,400", {"columns": {"CP": None}}, 400),
        ("Name,Tin,Tout,CP,Duty\nH,170,60,3,400", {"columns": {"E": "ignore"}}, 330),
        ("Name,Tin,Tout,Flow,CP\nH,170,60,2,3", {"units": {"CP": "kW/K"}}, 330),
        ("Name,Tin,Tout,Flow,CP\nH,170,60,2,3", {"units": {"E": "kJ/kg K"}}, 660),
        ("Name,Tin,Tout,Q\nH,338,140,1", {"units": {"temperature": "°F", "duty": "MJ/h"}}, 1 / 3.6),
        ("Name;Tin;Tout;Duty\nH;170;60;1.500", {"decimal": ","}, 1500),
        ("Name;Tin;Tout;Duty\nH;170,0;60;1.500", {}, 1500),
    ],
)
def test_the_user_can_settle_it(text, options, stream):
    problem = read(text, **options)
    assert (problem.streams[0].name, ends_and_duties(problem)) == ("H", [(170, 60, stream)])


@pytest.mark.parametrize(
    "options",
    [{"columns": {"Nope": "cp"}}, {"columns": {"CP": "size"}}, {"units": {"CP": "ells"}}, {"units": {"h": "W/m2K"}}]
    + [{"sheet": "Two"}, {"kind": "warm"}, {"encoding": "runes"}, {"decimal": ";"}, {"hours": 0}],
)
def test_an_option_that_does_nothing_is_refused(options):
    with pytest.raises(InputError):
        read(HEAD + BODY, **options)


def test_streams_at_one_temperature_take_their_kind_from_a_column_a_sign_or_the_caller():
    marked = read("Name,H/C,Tin,Tout,CP,Q\nTop,H,90,90,#DIV/0!,50")
    signed = read("Name,Tin,Tout,Q\nOil,150,50,-10\nTop,90,90,-50\nBase,120,120,70")
    latent = read("Name,Type,Tin,Tout,Flow [t/h],Latent heat [kJ/kg]\nBase,cold,120,120,3.6,2200")
    assert (marked.stream("Top").kind, marked.stream("Top").duty) == ("hot", 50)
    assert [stream.kind for stream in signed.streams] == ["hot", "hot", "cold"]
    assert latent.stream("Base").duty == pytest.approx(2200)
    users = "Exchanger,Supply,Target,Duty\n1,25,45,135\n2,215,215,320\n"
    assert [stream.kind for stream in read(users, kind="cold").streams] == ["cold", "cold"]
    with pytest.raises(InputError, match="row 4.*cools"):
        read(users + "3,90,40,10", kind="cold")


def test_repeated_and_missing_names_are_made_distinct_and_others_stay_as_written():
    rows = ["Water,20,60,1", "Water,10,80,2", "Water (2),90,30,3", ",200,100,1", "H1,210,90,1"]
    odd = ["<b>", "$x$", "=1+1", "น้ำ", "007", "NA", "Total condenser"]
    problem = read(HEAD + "\n".join(rows + [f"{name},100,50,1" for name in odd]))
    assert [stream.name for stream in problem.streams] == ["Water", "Water (3)", "Water (2)", "H2", "H1", *odd]
    assert "row 3 is 'Water (3)'" in said(problem)


def test_contributions_set_the_approach_where_nothing_else_does():
    text = "Name,Ts,Tt,Q,dT cont\nH,170,60,330,2.5\nG,150,60,90,8\nC,20,135,230,1"
    assert (read(text).emat, read(text, emat=12).emat) == (3.5, 12)


def test_contributions_are_differences_even_in_fahrenheit():
    problem = read("Name,Ts [°F],Tt [°F],Q [kW],ΔTcont [°F]\nH,338,140,330,9\nC,68,275,230,\ndTmin = 18")
    assert [stream.dt_contribution for stream in problem.streams] == [pytest.approx(5), None]
    assert problem.emat == pytest.approx(10)


@pytest.mark.parametrize(
    ("unit", "quantity", "scale"),
    [
        ("Btu/h", "duty", 0.000293071),
        ("MMBtu/hr", "duty", 293.071),
        ("Gcal/h", "duty", 1163),
        ("MJ per hour", "duty", 1 / 3.6),
        ("KW", "duty", 1),
        ("kW K-1", "cp", 1),
        ("MW/oC", "cp", 1000),
        ("kJ/(h·K)", "cp", 1 / 3600),
        ("Btu/lb°F", "specific_heat", 4.1868),
        ("kJ/kgK", "specific_heat", 1),
        ("lb/h", "flow", 0.000125998),
        ("kW m-2 K-1", "h", 1),
        ("W/m^2.degC", "h", 0.001),
        ("Btu/(h ft² °F)", "h", 0.00567826),
        ("mm Hg", "pressure", 0.00133322),
        ("$/GJ", "energy_price", 0.0036),
        ("€/(kW·a)", "price", 1),
    ],
)
def test_units(unit, quantity, scale):
    assert parse_unit(unit)[:2] == (quantity, pytest.approx(scale, rel=1e-5))


@pytest.mark.parametrize("unit", ["kW/h", "mW", "MBtu/h", "ton/h", "$/ton", "t/y", ""])
def test_unclear_units_are_not_guessed(unit):
    assert parse_unit(unit) is None


@pytest.mark.parametrize("heading", ["Inlet velocity", "Heat loss", "Date", "Note", "Enthalpy in", "Supplier", "U"])
def test_other_headings_are_not_taken_for_ours(heading):
    assert not understand(heading).meanings


@given(st.floats(-1e9, 1e9), st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]))
def test_numbers_in_any_locale(value, marks):
    written = f"{value:,.2f}".translate(str.maketrans(",.", marks))
    assert readings(written) == {marks[1]: round(value, 2)}


CELLS = st.sampled_from(
    ["", "", "0", "-1", "20", "100", "1e400", "2,5", "hot", "HU", "A", "Total", "K", "T", "1+T", "Period", "dTmin"]
)
HEADINGS = ["Name", "Kind", "CP", "Duty", "Flow", "Cp", "h", "T", "Period", "Duration", "Price", "cp0", "T low", "No."]


@given(st.lists(st.sampled_from(HEADINGS), max_size=5), st.lists(st.lists(CELLS, max_size=7), max_size=5))
def test_any_table_gives_a_problem_or_an_input_error(headings, rows):
    try:
        problem = read("\n".join(";".join(row) for row in (["Tin", "Tout", *headings], *rows)))
    except InputError as error:
        assert str(error)
    else:
        assert all(stream.duty > 0 for stream in problem.streams)


def test_ten_thousand_rows_are_read_and_far_more_are_refused():
    assert len(read(HEAD + "".join(f"S{n},{200 + n % 90},{n % 70},2.5\n" for n in range(10_000))).streams) == 10_000
    with pytest.raises(InputError, match="the limit is 101,000"):
        read(HEAD + "S,200,100,2\n" * 150_000)


def test_a_table_in_hentks_own_units_needs_no_heavy_library():
    script = (
        f"import sys, hentk.cli, hentk.cli.targets; hentk.read({LAYOUTS['symbols'].encode()!r});"
        "print(sys.modules.keys() & {'pint', 'openpyxl', 'numba', 'gekko', 'matplotlib'})"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize("sign", ["°C", "℃"])
@pytest.mark.parametrize(("page", "name"), [("gbk", "原油"), ("cp950", "原油"), ("cp949", "원유"), ("cp932", "原油")])
def test_the_degree_sign_tells_the_two_byte_code_pages_apart(page, name, sign):
    (stream,) = read(f"Name,Supply [{sign}],Target [{sign}],CP\n{name},170,60,3".encode(page)).streams
    assert (stream.name, stream.t_supply) == (name, 170)
