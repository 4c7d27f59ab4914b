"""A vocabulary: what the columns of one kind of table may mean, and what people call them."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import NamedTuple

from hentk.io.tables.units import quantity_of

SYMBOLS = str.maketrans({"Δ": " d", "∆": " d", "δ": " d", "ṁ": "mdot", "θ": "t", "ϑ": "t", "ß": "ss"})
BLANKS = {"-", "--", "–", "—", "n/a", "na", "n.a.", "none", "null", "nan", "absent", "off"}
YES = "true,1,1.0,yes,y,x,on,✓,✔,ja,wahr,oui,vrai,si,sí,active,include,included,enabled,in service,running,soft"
NO = "false,0,0.0,no,n,off,-,✗,nein,falsch,non,faux,inactive,exclude,excluded,disabled,out of service,standby,hard"
NO += ",mothballed,removed,decommissioned,stopped,idle"
FLAGS = dict.fromkeys(YES.split(","), True) | dict.fromkeys(NO.split(","), False)

Found = tuple[tuple[str, ...], bool]  # meanings, best first, and whether the heading gives way to surer ones


def words(text: str) -> list[str]:
    """The words of a text, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", text.translate(SYMBOLS)).casefold()
    return re.findall(r"[^\W_]+|#", "".join(letter for letter in plain if not unicodedata.combining(letter)))


class Term(NamedTuple):
    """One meaning of a column, with the `name` that messages give it.

    `quantity` is empty for text, "none" for a bare number, or else the quantities of `units.QUANTITIES` that its unit
    may measure, parted by spaces. `unit` is assumed where none is written. `headings` are parted by commas, and the
    `loose` ones give way to others. A temperature `difference` takes no offset.
    """

    name: str
    quantity: str = ""
    unit: str = ""
    headings: str = ""
    loose: str = ""
    difference: bool = False


@dataclass(eq=False)
class Vocabulary:
    """The `terms` of one kind of table by meaning. A meaning is also a heading for itself.

    A row of headings begins such a table if it has all the meanings of any set in `needs`. The `settings` may also
    stand as a lone label and value. `sure` and `loose` hold further headings, run together, by their meanings.
    """

    name: str
    terms: Mapping[str, Term]
    needs: Sequence[Collection[str]] = ()
    settings: Collection[str] = ()
    _: KW_ONLY
    sure: Mapping[tuple[str, ...], Sequence[str]] = field(default_factory=dict)
    loose: Mapping[tuple[str, ...], Sequence[str]] = field(default_factory=dict)

    @cached_property
    def phrases(self) -> dict[str, Found]:
        """What each heading may mean, once its spaces, punctuation and case are taken out."""
        found: dict[str, Found] = {}
        for is_loose, given in ((True, self.loose), (False, self.sure)):
            own: dict[str, tuple[str, ...]] = {}
            for meaning, term in self.terms.items() if not self.sure else ():
                for heading in (term.loose if is_loose else f"{meaning},{term.headings}").split(","):
                    if (phrase := "".join(words(heading))) and meaning not in own.get(phrase, ()):
                        own[phrase] = (*own.get(phrase, ()), meaning)
            own |= {phrase: meanings for meanings, phrases in given.items() for phrase in phrases}
            found |= {phrase: (meanings, is_loose) for phrase, meanings in own.items()}
        return found

    @cached_property
    def spelt_out(self) -> list[str]:
        """The headings that are long enough to be known when misspelt."""
        return [phrase for phrase in self.phrases if len(phrase) > 3]

    def fits(self, meaning: str, unit: str) -> bool:
        """Whether a column of this meaning could be in this unit."""
        return quantity_of(unit) in self.terms[meaning].quantity.split()

    def is_measured(self, meanings: Sequence[str]) -> bool:
        """Whether the best of these meanings is a number."""
        return bool(meanings and self.terms[meanings[0]].quantity)
