"""What a heading means, through other names, misspellings and a unit written beside it."""

import functools
import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from hentk.io.tables.units import LIKE_A_UNIT, quantity_of
from hentk.io.tables.vocabulary import KINDS, PLANT, SIDES
from hentk.io.tables.words import Found, Vocabulary, words

FILLERS = {
    "stream",
    "process",
    "the",
    "of",
    "mean",
    "average",
    "avg",
    "total",
    "value",
    "net",
    "actual",
    "design",
    "side",
}
BRACKETS = re.compile(r"\[([^\]]*)\]|\{([^}]*)\}|\(((?:[^()]|\([^()]*\))*)\)")
BOUNDARY = re.compile(r"(?<=[^\s(\[{])(?=[\s(\[{_,:/°$€£-])|(?<=[A-Za-z][a-z])(?=[A-Z]\w*$)")
PER = re.compile(r"(.+?)[\s_]*(?:per|/)[\s_]*([^(\[]+?)\s*(?:[(\[,]\s*(.+?)[)\]]?)?", re.IGNORECASE)
UNIT_FIRST = re.compile(r"(\w+?)[\s_]*(CO2)[\s_]*(?:emissions?)?[\s_]*per[\s_]*(\w+)", re.IGNORECASE)
MULTIPLIER = re.compile(r"000|10 ?[\^³⁴⁵⁶⁻]|\de[+-]?\d|thousand|million(?! ?btu)", re.IGNORECASE)
NOT_THE_STREAMS = {"shifted", "adjusted", "corrected", "interval", "utility", "water", "air", "hot", "cold", "are"}
OPPOSITES = {"in", "out", "min", "max", "hot", "cold"}
LONGEST = 120  # characters; anything longer is a sentence


class Heading(NamedTuple):
    """A heading's possible meanings, best first, and the text of its unit. A `loose` one gives way to others."""

    meanings: tuple[str, ...] = ()
    unit: str = ""
    loose: bool = False


@functools.lru_cache(4096)
def split_unit(heading: str) -> tuple[str, str]:
    """Any heading as its label and its unit; the unit is empty where it names none.

    >>> split_unit("Installed area, ft2"), split_unit("U [W/(m² K)]"), split_unit("Hot stream")
    (('Installed area', 'ft2'), ('U', 'W/(m² K)'), ('Hot stream', ''))
    """
    for label, rest in _cuts(heading):
        if quantity_of(rest):
            return label, _bare(rest)
    return heading, ""


@functools.lru_cache(4096)
def understand(text: str, vocabulary: Vocabulary = PLANT) -> Heading:
    """What a heading could mean.

    >>> understand("Suply temperture (°F)")
    Heading(meanings=('t_supply',), unit='°F', loose=True)
    >>> understand("Heat capacity, kJ/kg K").meanings, understand("Supply voltage").meanings
    (('specific_heat',), ())
    """
    text = " ".join(text.split())
    if len(text) > LONGEST:
        return Heading()
    if re.match("[$€£]", text) and quantity_of(text):
        return Heading((), text)  # "$/t" is no temperature
    for look_up in (_exact, _sided, _misspelt, _contained):
        if found := _understood(text, functools.partial(look_up, vocabulary), vocabulary):
            meanings, loose = found[0]
            fitting = tuple(meaning for meaning in meanings if vocabulary.fits(meaning, found[1]))
            return Heading(fitting or meanings, found[1], loose or bool(re.search(r"[*'′]\s*($|[(\[])", text)))
    if MULTIPLIER.search(text):
        return Heading()
    return Heading((), _bare(text) if quantity_of(text) else split_unit(text)[1])


def _understood(text: str, look_up: Callable[[str], Found | None], vocabulary: Vocabulary) -> tuple[Found, str] | None:
    """A heading's meanings and unit. What looks like a unit is never dropped: an unknown one is kept, to say so."""
    if not re.search("[$€£%°]", text) and (found := vocabulary.phrases.get("".join(words(text)))):
        return found, ""
    for label, rest in _cuts(text):
        if re.search(r"hours$", label, re.IGNORECASE) and re.match(r" ?(/|per\b)", rest):
            found = look_up(label)  # "Hours per week" are not in weeks
            return (found, f"h{rest}") if found and quantity_of(f"h{rest}") else None
        found = look_up(label) if quantity_of(rest) and not MULTIPLIER.search(label) else None
        if found and any(vocabulary.fits(meaning, rest) for meaning in found[0]) and not LIKE_A_UNIT.search(label):
            may_be_inlet = vocabulary is PLANT and re.match(r"[\W_]*in(?![a-z])", rest, re.IGNORECASE)
            if found[0] == ("temperature",) and may_be_inlet:
                return (("t_supply", "temperature"), False), _bare(rest)  # "T in °C" is an inlet, or just in °C
            return found, _bare(rest)
    if (per := PER.fullmatch(text)) and (found := _exact(vocabulary, per[1])):  # "Price per tonne (€)"
        money = any("price" in vocabulary.terms[meaning].quantity for meaning in found[0])
        if money and not re.search("[$€£]", per[1]):
            return found, f"{per[3] or '$'}/{per[2]}"
    if (per := UNIT_FIRST.fullmatch(text)) and (found := _exact(vocabulary, per[2])):  # "tonnes CO2 per kWh"
        return found, f"{per[1].lower().replace('tons', 't')}/{per[3]}"
    asides = ["".join(groups).strip() for groups in BRACKETS.findall(text)]
    label = BRACKETS.sub(" ", text)
    plain = [aside for aside in asides if not quantity_of(aside) and not LIKE_A_UNIT.search(aside)]
    symbols = [aside for aside in plain if _exact(vocabulary, aside) or not words(aside)]
    units = [*filter(MULTIPLIER.search, asides), *filter(quantity_of, asides), *(a for a in asides if a not in symbols)]
    for head, rest in _cuts(label):
        if (quantity_of(rest) or LIKE_A_UNIT.search(rest)) and (found := look_up(head)) and not found[1]:
            if not vocabulary.terms[found[0][0]].quantity or len(head) == 1:
                break
            if LIKE_A_UNIT.search(rest) and not LIKE_A_UNIT.search(head):
                return found, " ".join([_bare(rest), *units[:1]])
            if not (_exact(vocabulary, label) or _sided(vocabulary, label) or units):
                return found, _bare(rest)
    if found := look_up(" ".join([label, *symbols])) or look_up(label):
        return found, next(iter(units), "")
    return None


def _cuts(text: str) -> list[tuple[str, str]]:
    """Each way to cut a heading between two words, with the longest unit first."""
    return [(text[: cut.start()], text[cut.start() :]) for cut in BOUNDARY.finditer(text[:LONGEST])]


def _bare(unit: str) -> str:
    unit = re.sub(r"(?i)^[\s,_/:-]*(in(?![a-z])[\s,_/]*)?", "", unit).strip()
    return unit[1:-1].strip() if BRACKETS.fullmatch(unit) else unit


@functools.lru_cache(4096)
def _exact(vocabulary: Vocabulary, label: str) -> Found | None:
    every = words(label)
    for parts in (every, [word for word in every if word not in FILLERS]):
        if found := vocabulary.phrases.get("".join(parts)):
            return found
        for cut in range(1, len(parts)):  # a name and its symbol: "Heat capacity mCp"
            first, second = vocabulary.phrases.get("".join(parts[:cut])), vocabulary.phrases.get("".join(parts[cut:]))
            if first and second and (shared := tuple(meaning for meaning in first[0] if meaning in second[0])):
                return shared, first[1] and second[1]
    return None


def side_of(label: str) -> tuple[str, bool] | None:
    """Whose column a heading says it is: the kind, and whether it is a utility's.

    >>> side_of("Hot supply temp"), side_of("Cold utility cost"), side_of("Hot/cold")
    (('hot', False), ('cold', True), None)
    """
    parts = words(
        re.sub(r"\bT_?([hc])(?=[\W_]*(in|out)(?![a-z]))", lambda m: "hot " if m[1] == "h" else "cold ", label)
    )
    sides = {SIDES[word] for word in parts if word in SIDES}
    if len(sides) != 1:
        return None
    kind, is_utility = sides.pop()
    return kind, is_utility or bool({"utility", "utilities"} & set(parts))


def _sided(vocabulary: Vocabulary, label: str) -> Found | None:
    """A heading with "hot" or "cold" in it."""
    if vocabulary is not PLANT or not side_of(label):
        return None
    rest = [word for word in words(label) if word not in SIDES]
    rest = ["t" if word in ("th", "tc") else word for word in rest]
    return _exact(PLANT, " ".join(rest)) or _exact(PLANT, " ".join(word for word in rest if word != "utility"))


@functools.lru_cache(4096)
def _misspelt(vocabulary: Vocabulary, label: str) -> Found | None:
    from rapidfuzz import process
    from rapidfuzz.distance import DamerauLevenshtein

    text = "".join(word for word in words(label) if word not in FILLERS) or "".join(words(label))
    if len(text) < 4:
        return None
    slips = 1 + (len(text) >= 10) + (len(text) >= 18)
    near = process.extract(text, vocabulary.spelt_out, scorer=DamerauLevenshtein.distance, score_cutoff=slips)
    # Short words differ by a letter without being slips ("date", "rate"), so only sure headings are tried.
    near = [hit for hit in near if not vocabulary.phrases[hit[0]][1] or len(hit[0]) > 5]
    near = [hit for hit in near if len(text) > 4 or set(text) <= set(hit[0])]
    # "Enthalpy in" is another heading, not "Enthalpy" misspelt.
    near = [
        hit
        for hit in near
        if (vocabulary.phrases[hit[0]][0], False) != vocabulary.phrases.get("".join(words(label)[:-1]))
    ]
    # "Cold out" and "Max load" are no slips for "Cold in" and "Min load".
    near = [hit for hit in near if all(word in hit[0] for word in words(label) if word in OPPOSITES)]
    meanings = {vocabulary.phrases[phrase][0] for phrase, distance, _ in near if distance == near[0][1]}
    return (meanings.pop(), True) if len(meanings) == 1 else None


def _contained(vocabulary: Vocabulary, label: str) -> Found | None:
    """A supply or target temperature among other words, as in "Inlet temperature at battery limit"."""
    parts = words(label)
    if len(parts) > 7 or NOT_THE_STREAMS & set(parts) or any(part.isdigit() for part in parts):
        return None
    found = {vocabulary.phrases.get(first + second) for first, second in pairwise(parts) if len(first + second) > 6}
    ends = found & {(("t_supply",), False), (("t_target",), False)}
    return (next(each for each in ends if each)[0], True) if len(ends) == 1 else None


@functools.lru_cache(4096)
def kind_in(text: str) -> tuple[str, bool] | None:
    """What a label such as "H", "Cold utility" or "Hot streams" says: the kind, and whether it is a utility."""
    parts = [word for word in words(text) if word not in (*FILLERS, "streams", "data", "table", "list")]
    return KINDS.get("".join(parts)) if words(text) else None
