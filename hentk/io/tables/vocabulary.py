"""What people call each column and setting of a plant, with spaces, punctuation and case taken out."""

from itertools import product

from hentk.io.tables.words import Term, Vocabulary


def _joined(*parts: str) -> list[str]:
    """Every way to take one word from each part; "-" is no word."""
    return ["".join(words).replace("-", "") for words in product(*(part.split() for part in parts))]


def _either_order(first: str, second: str) -> list[str]:
    return _joined(first, second) + _joined(second, "t temp temperature" if first == TEMPERATURE else first)


TEMPERATURE = "t temp temperature temperatures temperatur temperatura temperatuur theta"
SUPPLY = (
    "in inlet supply sup supp source src initial init entry entering entrance input from feed starting "
    "ein eintritt vorlauf entree dentree entrada deentrada ingresso inicial initiale suministro"
)
TARGET = (
    "out outlet target tar targ tgt trg final fin exit leaving output to return destination sink ending "
    "aus austritt rucklauf ziel sortie desortie salida desalida saida uscita finale objetivo cible"
)
MOST = "max maximum most"
LEAST = "min minimum minimal smallest"
RATE = "flowrate flow rate"

# Meanings, best first, and their headings. A column's unit chooses among several meanings.
SURE: dict[tuple[str, ...], list[str]] = {
    ("name",): _joined("- stream utility", "name names label") + ["nameid", "nom", "nombre", "nome", "bezeichnung"],
    ("name", "number"): ["stream", "streams", "processstream", "strom", "stoffstrom", "corriente", "courant", "tag"],
    ("name", "hot"): _joined("hot", "stream streams side fluid"),
    ("name", "cold"): _joined("cold", "stream streams side fluid"),
    ("number",): _joined("- stream", "number no nr num id") + ["#", "stream#", "index", "item"],
    ("utility",): ["utility", "utilities", "isutility", "betriebsmittel", "utilite", "utilites"],
    ("zone",): _joined("- process", "zone") + ["subsystem", "plant", "section"],
    ("kind",): _joined("- stream utility", "type kind") + _joined("hot h", "- or", "cold c") + ["typ", "tipo", "ishot"],
    ("kind", "name"): ["designation"],
    ("segment",): _joined("segment seg partition piece", "- no number #"),
    ("t_supply",): _either_order(TEMPERATURE, SUPPLY)
    + ["ts", "ti", "temps", "eintrittstemperatur", "starttemperatur", "anfangstemperatur", "vorlauftemperatur"]
    + _joined("start begin", "temp temperature")
    + _joined("temp temperature", "start begin"),
    ("t_target",): _either_order(TEMPERATURE, TARGET)
    + ["tt", "tf", "tempt", "austrittstemperatur", "zieltemperatur", "endtemperatur", "rucklauftemperatur"]
    + _joined("end", "temp temperature")
    + _joined("temp temperature", "end"),
    ("temperature",): TEMPERATURE.split()
    + _joined("saturation sat measured", "t temp temperature")
    + ["tsat", "temperaturerange", "temprange", "temperaturelevel"],
    ("t_low",): _either_order("t temp temperature", "low lower lo min"),
    ("t_high",): _either_order("t temp temperature", "high higher upper hi max"),
    ("cp",): _joined("heatcapacity heatcap capacity thermalcapacity cp", RATE)
    + _joined("flow flowrate flowing mass", "heatcapacity")
    + _joined("m f w mdot mx flowx massflowx", "cp")
    + ["fc", "mc", "cpflow", "heatflowcapacity", "warmekapazitatsstrom", "waermekapazitaetsstrom"],
    ("cp", "specific_heat"): ["cp", "heatcapacity", "heatcap", "warmekapazitat", "capacidadcalorifica"],
    ("specific_heat",): _joined("specific spec sp", "heat heatcapacity heatcap cp")
    + ["cpmass", "cpspec", "cpspecific", "massheatcapacity", "spezifischewarmekapazitat", "calorespecifico"],
    ("flow",): _joined("mass molar volume volumetric vol", RATE)
    + ["mdot", "mflow", "vdot", "massenstrom", "volumenstrom", "debit", "caudal", "throughput"],
    ("flow", "cp"): ["flow", "flowrate", "f", "w"],
    ("duty",): _joined("- heat thermal heating cooling", "duty load")
    + _joined("q h", "dot flow")
    + ["power", "heatrate", "heatdemand", "leistung", "warmestrom", "warmeleistung", "puissance", "carga"],
    ("duty", "cp"): ["heatflow", "heatflowrate"],
    ("duty", "latent_heat"): _joined("- d delta changein", "enthalpy")
    + _joined("enthalpy", "change flow difference")
    + ["q", "dq", "dh", "deltah", "heat", "enthalpie"],
    ("latent_heat",): _joined("latent", "- heat")
    + _joined("heatof enthalpyof", "vaporisation vaporization")
    + ["hfg", "lhv", "heatingvalue", "calorificvalue"],
    ("density", "molar_mass"): ["density", "massdensity", "rho", "ρ", "dichte", "densite", "densidad"],
    ("molar_mass",): _joined("molar molecular mol", "mass weight wt") + ["normaldensity", "normdichte"],
    ("gravity",): ["sg", "specificgravity", "relativedensity"],
    ("pressure",): _joined("- steam supply header saturation", "pressure press") + ["druck", "pression", "presion"],
    ("active",): _joined("- is", "active enabled included selected used on")
    + _joined("use include consider", "- in", "- analysis pinch study model")
    + ["integration", "integrate", "onoff", "inservice", "inuse", "enable", "switch", "status", "running", "aktiv"],
    ("inactive",): _joined("- is", "inactive disabled excluded ignored") + ["exclude", "ignore", "skip", "omit"],
    ("soft",): _joined("- is", "soft optional", "- target") + ["softhard", "hardsoft", "targettype"],
    ("limit",): _joined(MOST, "load duty available availability amount capacity supply heat flow use power")
    + _joined("- load duty supply upper capacity", "limit")
    + _joined("available spare", "load duty heat amount capacity flow")
    + ["qmax", "loadmax", "dutymax"],
    ("outlet",): _joined("outlet", "type kind rule mode"),
    ("co2",): _joined("co2 co2e carbon ghg emission emissions", "- factor intensity emission emissions emissionfactor"),
    ("factor",): _joined("material metal cost match moc", "factor"),
    ("piping",): _joined("piping pipe pipework", "- cost costs"),
    ("h",): _joined("heattransfer film filmheattransfer filmtransfer ht", "coefficient coeff coef")
    + ["htc", "filmhtc", "hfilm", "alpha", "α", "hvalue", "warmeubergangskoeffizient"],
    ("h", "duty", "latent_heat"): ["h"],
    ("dt_contribution",): _joined("dt deltat dtmin deltatmin temperature approach", "cont contrib contribution")
    + ["contribution", "tcont", "dtmin2", "dtshift", "temperatureshift"],
    ("period",): _joined("- operating", "period")
    + ["periodname", "periode", "oc", "operatingcase", "operatingmode", "season"],
    ("duration",): _joined("- period", "duration") + ["dauer", "periodlength", "timefraction", "timeshare"],
    ("duration", "hours"): _joined("- operating annual annualoperating", "hours")
    + ["hoursperyear", "operatinghoursperyear", "operatingtime", "annualoptime", "hoursofoperation", "hoursayear"]
    + _joined("- annual yearly", "operation running run onstream", "hours time")
    + ["annualoperation", "annualoperatingtime", "betriebsstunden"],
    ("daily_hours",): _joined("- operating", "hours", "per a -", "day") + ["dailyhours"],
    ("days",): _joined("- operating production", "days", "per a -", "year yr") + ["operatingdays", "betriebstage"],
    ("interest",): _joined("- annual", "interest discount", "- rate") + ["rateofreturn", "wacc", "zins", "zinssatz"],
    ("life",): _joined("- plant project equipment service economic depreciation", "life lifetime lifespan")
    + _joined("depreciation amortisation amortization annualisation annualization", "period time years")
    + ["nutzungsdauer", "lebensdauer", "dureedevie", "vidautil"],
    ("carbon_price",): _joined("carbon co2", "price tax cost"),
    ("max_overshoot",): _joined("- " + MOST, "- branch", "overshoot"),
    ("min_fraction",): _joined(LEAST, "- branch split flow", "fraction"),
    ("min_duty",): _joined(LEAST, "- unit exchanger", "duty heatload") + _joined(LEAST, "unit exchanger", "load"),
    ("min_ft",): _joined(LEAST, "ft ftfactor correctionfactor") + ["ftmin"],
    ("max_area",): _joined(MOST, "shellarea areapershell areashell shellsize") + ["maxarea"],
    ("start",): ["starttime", "timestart"],
    ("end",): ["endtime", "timeend", "stoptime"],
    ("price",): _joined("- utility stream annual", "price cost costs")
    + ["unitprice", "tariff", "energyprice", "energycost", "kosten", "preis", "prix", "precio"],
    ("forbidden",): _joined("forbidden", "- matches match with"),
    ("required",): _joined("required compulsory", "matches match with") + ["required"],
    ("fixed",): _joined("- hx exchanger", "fixedcost fixedcharge") + ["hxunitcost", "costperunit"],
    ("fixed", "price"): ["unitcost"],
    ("area",): _joined("- hx exchanger", "area", "cost coefficient coeff costcoefficient") + ["variablecost"],
    ("exponent",): _joined("- area hxarea cost areacost", "exponent") + ["costexp", "aexp"],
    ("annual_factor",): _joined(
        "annual annualisation annualization annualising annuity capitalrecovery capitalcharge", "factor"
    )
    + ["crf"],
    ("emat",): _joined("- pinch global", "d delta", "tmin tminimum")
    + _joined("pinch approach", "temperaturedifference dt deltat")
    + ["approachtemperature", "temperatureapproach", "minapproachtemp", "minimumapproachtemp"]
    + _joined("min minimum least", "approach approachtemperature temperatureapproach dt deltat drivingforce")
    + _joined("min minimum least minimale mindest", "temp temperature temperatur", "diff difference differenz")
    + ["pincement", "pincementminimal", "pincementminimum", "gradigkeit", "diferenciaminimadetemperatura"]
    + ["emat", "hrat", "dtlb"],
    ("max_units",): _joined("max maximum most", "units"),
    ("max_branches",): _joined("max maximum most", "branches"),
    **{(f"cp{power}",): _joined("cp a c", str(power)) for power in range(6)},
}
# Headings that give way to a surer one, and are passed over where their unit does not fit.
LOOSE = {
    ("name",): [
        "description",
        "streamdescription",
        "fluid",
        "service",
        "medium",
        "process",
        "equipment",
        "parameter",
        "property",
    ],
    ("zone", "area"): ["area"],
    ("zone",): ["unit", "location"],
    ("kind",): ["category", "class", "condition"],
    ("kind", "hot"): ["hot"],
    ("cold",): ["cold"],
    ("pressure",): ["p"],
    ("limit", "active"): ["available", "availability"],
    ("limit",): ["max", "maximum", "capacity"],
    ("factor",): ["factor"],
    ("t_supply",): [*SUPPLY.split(), "t1"],
    ("t_target",): [*TARGET.split(), "t2"],
    ("t_supply", "start"): ["start", "tstart", "begin"],
    ("t_target", "end"): ["end", "tend", "stop", "tstop"],
    ("flow",): ["m", "mass", "rate"],
    ("duty",): ["energy", "demand"],
    ("period",): ["case", "scenario", "mode"],
    ("duration",): ["time", "weight", "share", "fraction", "days"],
    ("fixed",): ["fixed"],
    ("cp0",): ["intercept"],
    ("cp1",): ["slope"],
}

PRICES = "price energy_price mass_price volume_price"
MEANINGS = {
    "name": Term("name"),
    "number": Term("stream number"),
    "utility": Term("mark of a utility"),
    "zone": Term("zone"),
    "kind": Term("kind, hot or cold"),
    "segment": Term("segment"),
    "period": Term("period"),
    "forbidden": Term("forbidden matches"),
    "required": Term("required matches"),
    "t_supply": Term("supply temperature", "temperature", "°C"),
    "t_target": Term("target temperature", "temperature", "°C"),
    "temperature": Term("temperature", "temperature", "°C"),
    "t_low": Term("low end of a Cp piece", "temperature", "°C"),
    "t_high": Term("high end of a Cp piece", "temperature", "°C"),
    "dt_contribution": Term("ΔT contribution", "temperature", "K", difference=True),
    "emat": Term("ΔTmin", "temperature", "K", difference=True),
    "cp": Term("heat capacity flow rate", "cp", "kW/K"),
    "specific_heat": Term("specific heat", "specific_heat", "kJ/kg K"),
    "flow": Term("flow", "flow volume_flow", "kg/s"),
    "duty": Term("duty", "duty", "kW"),
    "latent_heat": Term("heat per unit of flow", "latent_heat", "kJ/kg"),
    "enthalpy_out": Term("enthalpy at the target", "latent_heat", "kJ/kg"),
    "h": Term("film coefficient", "h", "kW/m²K"),
    "duration": Term("duration", "time share", ""),
    "start": Term("start of the period", "time", "h"),
    "end": Term("end of the period", "time", "h"),
    "hours": Term("operating hours a year", "time", "h"),
    "daily_hours": Term("operating hours a day", "none"),
    "days": Term("operating days a year", "none"),
    "hot_price": Term("price of heating", PRICES),
    "cold_price": Term("price of cooling", PRICES),
    "price": Term("utility price", PRICES, "$/kW y"),
    "fixed": Term("fixed cost of a unit", "money", "$"),
    "area": Term("cost of area", "area_cost money", "$/m²"),
    "exponent": Term("area exponent", "none"),
    "annual_factor": Term("annual factor", "none"),
    "max_units": Term("maximum number of units", "none"),
    "max_branches": Term("maximum number of branches", "none"),
    "hot": Term("hot side"),
    "cold": Term("cold side"),
    "active": Term("switch, on or off"),
    "inactive": Term("switch that leaves a row out"),
    "soft": Term("mark of a soft stream"),
    "outlet": Term("outlet, fixed, free or vented"),
    "density": Term("density", "density", "kg/m³"),
    "molar_mass": Term("mass of a kilomole or a normal cubic metre", "molar_mass", "kg/kmol"),
    "gravity": Term("specific gravity", "none"),
    "pressure": Term("steam pressure", "pressure", "bar"),
    "limit": Term("limit of a utility", "duty flow volume_flow", "kW"),
    "co2": Term("CO₂ factor", "co2", "kg/kWh"),
    "carbon_price": Term("carbon price", "mass_price", "$/t"),
    "interest": Term("interest rate", "share"),
    "life": Term("plant life", "years", "y"),
    "factor": Term("cost factor of a match", "none"),
    "piping": Term("piping cost of a match", "money", "$"),
    "max_overshoot": Term("maximum overshoot of a branch", "temperature", "K", difference=True),
    "min_fraction": Term("minimum branch fraction", "share"),
    "min_duty": Term("minimum duty of a unit", "duty", "kW"),
    "min_ft": Term("minimum F_T of a shell", "none"),
    "max_area": Term("maximum area of a shell", "area", "m²"),
    **{f"cp{power}": Term(f"coefficient of T^{power} in Cp", "specific_heat cp", "") for power in range(6)},
}
COEFFICIENTS = tuple(f"cp{power}" for power in range(6))
SIZES = ("cp", "duty", "flow", "specific_heat", "latent_heat", *COEFFICIENTS)
TEMPERATURES = ("t_supply", "t_target", "temperature", "t_low", "t_high")
SETTINGS = (
    *("emat", "hours", "duration", "fixed", "area", "exponent", "annual_factor", "interest", "life", "carbon_price"),
    *("max_units", "max_branches", "max_overshoot", "min_fraction", "min_duty", "min_ft", "max_area"),
    *("daily_hours", "days", "hot_price", "cold_price"),
)
PLANT = Vocabulary("stream table", MEANINGS, settings=SETTINGS, sure=SURE, loose=LOOSE)

# Words that say whose column it is, as in "Hot supply temperature": the kind, and whether it is a utility's.
SIDES = {"hot": ("hot", False), "cold": ("cold", False), "hu": ("hot", True), "cu": ("cold", True)}

# What a cell in a kind column says: hot, cold or both, and whether it is a utility.
KINDS = {
    **dict.fromkeys(
        ["h", "hot", "hs", "source", "heatsource", "heiss", "warm", "chaud", "caliente", "quente", "condensing"],
        ("hot", False),
    ),
    **dict.fromkeys(
        ["c", "cold", "cs", "sink", "heatsink", "kalt", "froid", "frio", "fria", "boiling", "evaporating"],
        ("cold", False),
    ),
    **dict.fromkeys(["hu", "uh", *_either_order("hot heating", "utility utilities util"), "steam"], ("hot", True)),
    **dict.fromkeys(["cu", "uc", *_either_order("cold cooling", "utility utilities util"), "cw"], ("cold", True)),
    **dict.fromkeys(["utility", "utilities", "util", "u"], ("", True)),
    **dict.fromkeys(["both", "bothutility", "hotcold", "hotandcold"], ("both", True)),
    "p": ("", False),
    "": ("", False),  # "process stream", once the fillers are gone
}
