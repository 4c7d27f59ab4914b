"""Tables as people save them. `read_table` reads those of any vocabulary, and `problem_from_sheets` a whole plant."""

from hentk.io.tables.assembly import problem_from_sheets
from hentk.io.tables.reading import Reading, read_table
from hentk.io.tables.rows import Row
from hentk.io.tables.table import Choices
from hentk.io.tables.words import Term, Vocabulary

__all__ = ["Choices", "Reading", "Row", "Term", "Vocabulary", "problem_from_sheets", "read_table"]
