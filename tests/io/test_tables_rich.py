"""Tables that hold more than constant streams: Cp curves, periods, utilities and costs; and workbooks."""

import io
import zipfile

import openpyxl
import pytest

import hentk
from hentk import CostLaw, InputError, Network, Problem, Restrictions, Stream, Unit, Utility
from hentk.io.template import write_template
from hentk.resources import bundled

HEAD = ["Name", "Tin", "Tout", "CP"]
SUMMER = [HEAD, ["H1", 170, 60, 3], ["H2", 150, 30, 1.5], ["C1", 20, 135, 2]]
WINTER = [HEAD, ["H1", 160, 60, 3], ["C1", 5, 135, 2]]


def read(text, **options):
    return hentk.read(text.encode(), **options)


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name.replace("_", " "))
        page.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            page.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


# 2 kg/s with Cp = 2 + 0.01 T, from 0 to 200 °C: 1,200 kW, of which 500 kW below 100 °C.
CURVES = {
    "coefficients": "Name,Tin,Tout,Flow,cp0,cp1\nOil,0,200,2,2,0.01",
    "formula": "Name,Tin,Tout,Flow,Cp\nOil,0,200,2,2 + 1e-2*T + 0 T²",
    "formula in kW/K": "Name;Tin;Tout;CP\nOil;0;200;0,02T+4",
    "kelvin": "Name,Tin [K],Tout [K],Flow [kg/h],cp0 [J/kg K],cp1\nOil,273.15,473.15,7200,-731.5,10",
    "partitions as segments": "Name,Tin,Tout,Flow,Intercept,Slope\nOil,0,50,2,2,.01\nOil,50,200,2,2,.01",
    "partitions": "Name,Tin,Tout,Flow,T low,T high,cp0,cp1\nOil,0,200,2,-10,50,2,.01\n,,,,50,300,2,.01",
    "partitions apart": "Name,Tin,Tout,Flow\nOil,0,200,2\n\nName,T low,T high,cp0,cp1\n"
    "Oil,0,50,2,.01\nOil,50,200,2,.01",
    "points": "Name,Tin,Tout,Flow,T,Cp\nOil,0,200,2,0,2\nOil,0,200,2,120,3.2\nOil,0,200,2,200,4",
    "points apart": "Name,Tin,Tout,Flow\nOil,0,200,2\n\nName,T,Cp\nOil,0,2\n,250,4.5",
    "points alone": "Name,Flow,Temperature,Specific heat\nOil,2,0,2\nOil,2,100,3\nOil,2,200,4",
    "segments": "Name,Tin,Tout,Duty\nOil,0,100,500\nOil,100,200,700",
    "segments out of order": "Name,Tin,Tout,CP\nOil,100,200,7\nOil,0,100,5",
    "segments named once": "Name,Tin,Tout,Flow,Cp\nOil,0,100,2,2.5\n,100,200,,3.5",
}


@pytest.mark.parametrize("form", CURVES)
def test_cp_as_people_have_it(form):
    (stream,) = read(CURVES[form]).streams
    assert (stream.name, stream.duty, stream.curve.heat(100)) == ("Oil", pytest.approx(1200), pytest.approx(500))


def test_a_segment_may_condense_and_films_are_averaged_by_resistance():
    problem = read("Name,Tin,Tout,Duty,h\nVapour,150,100,100,0.5\nVapour,100,100,800,4\nVapour,100,60,100,1")
    assert problem.streams[0].latent == ((100, 800),)
    assert problem.streams[0].h == pytest.approx(1000 / (200 + 200 + 100))
    assert any("differ in h" in text for text in problem.assumptions)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,Tin,Tout,Duty\nOil,0,100,500\nOil,110,200,700", "cell B3, stream 'Oil'.*gap.*100 °C.*110 °C"),
        ("Name,Tin,Tout,Duty\nOil,0,100,500\nOil,90,200,700", "stream 'Oil'.*overlap.*100 °C.*90 °C"),
        ("Name,Segment,Tin,Tout,Duty\nOil,1,0,10,500\nOil,2,150,200,700", "gap"),
        ("Name,Tin,Tout,Flow,cp0,cp1\nOil,0,300,2,2,-0.01", "stream 'Oil': Cp must be positive.*300 °C"),
        ("Name,Tin,Tout,Flow,T low,T high,Cp\nOil,0,200,2,0,50,2\nOil,,,,60,200,3", "'Oil'.*gap from 50 to 60 °C"),
        ("Name,Tin,Tout,Flow,T,Cp\nOil,0,200,2,20,2\nOil,,,,200,3", "'Oil'.*gap from 0 to 20 °C"),
        ("Name,Tin,Tout,CP\nOil,0,200,2\n\nName,T,Cp\nOli,0,2\nOli,200,4", "cell A5.*no stream"),
        ("Name,Tin,Tout,CP\nOil,0,200,2\n\nName,T,Cp\nOil,0,2\nOil,200,4", "one or the other"),
        ("Period,Duration,Name,Tin,Tout,CP\na,0,H,90,40,1\nb,1,H,90,40,1", "cell B2.*must be positive"),
        ("Period,Duration,Name,Tin,Tout,CP\na,1,H,90,40,1\na,2,G,80,40,1\nb,1,H,90,40,1", "cell B3.*cell B2"),
        ("Period,Duration,Name,Tin,Tout,CP\na,1,H,90,40,1\nb,,H,90,40,1", "period 'b' has no duration"),
        ("Period,Name,Tin,Tout,CP\na,H,90,40,1\na,C1,20,50,1\nb,H,90,40,1\nb,Cl,20,50,1", "has 'Cl' where"),
        ("Period,Name,Tin,Tout,CP\na,H,90,40,1\na,C,20,50,1\n,G,95,40,1\nb,H,90,40,1", "cell A4.*period is missing"),
        ("Period,Name,Tin,Tout,CP\nwinter,H,90,40,1\nwintr,C,20,50,1\nmay,H,80,40,1\nmay,C,9,50,1", "much like"),
        ("Name,Type,Tin,Tout,CP\nH,H,90,40,1\nOil,HU,200,250,", "cell B3, utility 'Oil': it is marked hot but heats"),
    ],
)
def test_faults_in_curves_periods_and_utilities(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_rows_under_one_name_can_be_declared_separate():
    problem = read("Name,Tin,Tout,Duty\nOil,0,100,500\nOil,110,200,700", repeats="separate")
    assert [stream.name for stream in problem.streams] == ["Oil", "Oil (2)"]


def rows_in(period, rows, *more):
    return [[period, *more, *row] for row in rows[1:]]


PERIODS = {
    "column": {"S": [["Period", "Hours", *HEAD], *rows_in("summer", SUMMER, 6000), *rows_in("winter", WINTER, 2000)]},
    "zero flow": {
        "S": [["Case", "Duration", *HEAD], *rows_in("summer", SUMMER, 3), *rows_in("winter", WINTER, 1)]
        + [["Winter", 1, "H2", 150, 30, 0]]
    },
    "merged cells": {
        "S": [["Period", "Duration [%]", *HEAD], ["summer", 75, *SUMMER[1]], *rows_in(None, SUMMER, None)[1:]]
        + [["winter", 25, *WINTER[1]], [None, None, *WINTER[2]]]
    },
    "titles": {
        "S": [["summer"], *SUMMER, [], ["winter"], *WINTER],
        "P": [["Period", "Days"], ["summer", 9], ["winter", 3]],
    },
    "sheets": {"summer": [["Duration", 0.75], *SUMMER], "winter": [*WINTER, ["H2"], [], ["Duration: 0.25"]]},
    "sheet of durations": {
        "summer": SUMMER,
        "winter": WINTER,
        "T": [["Period", "Duration"], ["Winter", 1], ["Summer", 3]],
    },
}


@pytest.mark.parametrize("form", PERIODS)
def test_periods(form):
    problem = hentk.read(workbook(**PERIODS[form]))
    assert [(p.name, list(p.by_name)) for p in problem.periods] == [
        ("summer", ["H1", "H2", "C1"]),
        ("winter", ["H1", "C1"]),
    ]
    assert problem.weights == (0.75, 0.25)
    assert "Absent from period 'winter', with no row or no flow: H2." in problem.assumptions


def test_a_stream_marked_absent_may_be_replaced_by_its_like():
    rows = "Period,Name,Tin,Tout,CP\na,H,90,40,1\na,C1,20,50,1\nb,H,90,40,1\nb,C2,20,50,1\nb,C1,-,-,-"
    assert read(rows).periods[1].absent == ("C1",)


def test_sheets_that_are_not_periods():
    assert len(hentk.read(workbook(Hot_streams=SUMMER[:3], Cold=[HEAD, SUMMER[3]])).periods[0].streams) == 3
    assert len(hentk.read(workbook(summer=SUMMER, winter=WINTER), sheet="Winter").streams) == 2
    hidden = hentk.read(workbook(summer=SUMMER, old=WINTER, About=[["by us"]], hidden=["old"]))
    assert len(hidden.periods) == 1 and "Sheets not read: 'old' (hidden), 'About'." in hidden.assumptions


def test_numbered_streams_with_utilities_and_cost_laws_below():
    problem = read(
        "No;Area;Description;Designation;Inlet;Outlet;Flow heat capacity;HTC;Cost;;\n;;;;T_in;T_out;f;htc;_cost;;\n"
        ";;;;K;K;kW/K;kW/m2-K;$/kW-y;;\n1;A;x;Hot;400;300;3;2;0;;127\n2;A;x;Hot;500;400;3;2;0;;227\n"
        "1;A;x;Cold;310;390;2;1;0;;37\n1;Utility;HP;Hot Utility;520;520;0;1;80\n"
        "1;Utility;CW;Cold Utility;280;290;0;2;10\n"
        "\nNo;Area;Description;Designation;HX unit cost;HX area coefficient;HX area exponent\n;;;;$/y;$/m2-y;\n"
        "1;A;x;Exchange;100;50;0.7\n1;A;x;Heating;200;60;0.8\n"
    )
    assert [stream.name for stream in problem.streams] == ["H1", "H2", "C1"]
    assert problem.utilities[0] == Utility("HP", "hot", 246.85, 246.85, h=1, price=80)
    assert (problem.cost, problem.heater_cost, problem.cooler_cost) == (
        CostLaw(100, 50, 0.7),
        CostLaw(200, 60, 0.8),
        None,
    )


def test_utilities_told_by_their_price_per_kilowatt_hour_in_timed_periods():
    head = ["Stream", "OC", "H/C", "Tin", "Tout", "m_dot", "cp", "tstart", "tend", "UtilityCostperkWh"]
    first = [[1, 1, "C", 20, 90, 2, 2, 0, 4000], [2, 1, "C", 0, 0, 0, 0, 0, 4000], [1, 1, "H", 99, 30, 1, 2, 0, 4000]]
    second = [[1, 2, "C", 20, 80, 2, 2, 4000, 5000], [2, 2, "C", 5, 9, 1, 4, 4000, 5000], [1, 2, "H", 90, 30, 1, 2]]
    steam = [[2, period, "H", 200, 199, 0.1 * period, 2000, None, None, 0.05] for period in (1, 2)]
    problem = hentk.read(workbook(Other=[["HEX", "k"], [1, 2]], Data=[head, *first, *second, *steam]))
    assert [list(period.by_name) for period in problem.periods] == [["C1", "H1"], ["C1", "C2", "H1"]]
    assert (problem.weights, problem.stream("C1").duty) == ((0.8, 0.2), 280)
    assert [(u.name, u.price) for u in problem.utilities] == [("HU2", pytest.approx(250))]


def test_a_sheet_of_utilities():
    levels = [["Utility", "Type", "Ts", "Tt", "Price"], [None, None, "°C", "°C", "$/MWh"], ["LP", "Both", 140, 139, 30]]
    problem = hentk.read(workbook(S=SUMMER, U=[*levels, ["Cooling water", None, 20, None, 2]]), hours=5000)
    assert [(u.name, u.kind, u.t_supply, u.t_target, u.price) for u in problem.utilities] == [
        ("LP", "hot", 140, 139, pytest.approx(150)),
        ("LP (raised)", "cold", 139, 140, pytest.approx(150)),
        ("Cooling water", "cold", 20, 20, pytest.approx(10)),
    ]


def test_either_celsius_or_kelvin_and_match_columns():
    head = ["Stream", "Type [H, C, HU or CU]", "Supply T_in [C or K]", "Target T_out [C or K]", "mCp [kW/C or kW/K]"]
    rows = [["H1", "H", 500, 400, 2, "C1"], ["C1", "C", 300, 450, 1, None, "ST"], ["ST", "HU", 600, 599]]
    problem = hentk.read(workbook(S=[[*head, "Forbidden Matches", "Compulsory Matches"], *rows]))
    assert problem.stream("H1").t_supply == 226.85
    assert any("taken as K" in text for text in problem.assumptions)
    assert (problem.restrictions.forbidden, problem.restrictions.required) == ((("H1", "C1"),), (("ST", "C1"),))


def test_a_cost_per_square_foot_keeps_its_exponent():
    problem = read("Name,Tin,Tout,CP\nH,90,40,1\n\nArea cost [$/ft2],35\nExponent,0.6\nAnnual factor,0.1")
    assert problem.cost.annual(100 * 0.3048**2) == pytest.approx(0.1 * 35 * 100**0.6)


def test_workbooks_that_cannot_be_read_say_why():
    with zipfile.ZipFile(other := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "")
    for content, message in (
        (workbook(S=[HEAD, ["H1", 170, 60, "=1+2"]]), "cell D2 of sheet 'S'.*open and save"),
        (workbook(S=SUMMER)[:900], "damaged"),
        (other.getvalue(), "not an xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "damaged workbook"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "not text"),
    ):
        with pytest.raises(InputError, match=message):
            hentk.read(content)


def test_the_shipped_template_is_the_one_written_and_needs_no_defaults(tmp_path):
    write_template(tmp_path / "template.xlsx")
    problem = hentk.read(tmp_path / "template.xlsx")
    assert problem == hentk.read(bundled("data") / "examples" / "template.xlsx")
    assert (hentk.targets(problem).hot_utility, hentk.targets(problem).cold_utility) == pytest.approx((200, 600))
    assert not any("assumed" in text for text in problem.assumptions)


@pytest.mark.parametrize("name", ["=1+1", "<b>$x$", "น้ำมัน", "#N/A", "+1"])
def test_an_exported_design_keeps_names_as_text_and_reads_back(tmp_path, name):
    streams = [Stream(name, 150, 50, 2, h=1), Stream.from_segments("C", [(20, 60, 80), (60, 60, 120)], h=2)]
    problem = Problem(streams, heater_cost=CostLaw(1, 2, 0.5), restrictions=Restrictions(required=[(name, "C")]))
    design = hentk.rate(problem, Network([Unit("E1", name, "C", 200)], {name: ["E1"], "C": ["E1"]}))
    design.to_excel(tmp_path / "design.xlsx")
    book = openpyxl.load_workbook(tmp_path / "design.xlsx")
    assert {cell.data_type for page in book for row in page for cell in row} <= {"s", "n"}
    assert book["Exchangers"]["C2"].value == name
    assert {row[0]: row[1] for row in book["Summary"].values}["Total annual cost"] == pytest.approx(design.tac)
    again = hentk.read(tmp_path / "design.xlsx")
    assert (again.restrictions, again.heater_cost) == (problem.restrictions, problem.heater_cost)
    assert hentk.rate(again, design).tac == pytest.approx(design.tac)


def test_an_exported_design_with_curves_and_splits_rates_the_same(tmp_path):
    network = hentk.read_network("preheat_3_partitions.published")
    design = hentk.rate(hentk.read("preheat_3_partitions"), network)
    design.to_excel(tmp_path / "design.xlsx")
    assert hentk.rate(hentk.read(tmp_path / "design.xlsx"), network).tac == pytest.approx(design.tac)
