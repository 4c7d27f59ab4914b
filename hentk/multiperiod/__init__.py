"""One network for several periods. The methods themselves are options of `hentk.synthesize`."""

from hentk.multiperiod.average_lmtd import average_lmtds
from hentk.multiperiod.off_design import Verdict, check_conditions
from hentk.multiperiod.operation import operating_table
from hentk.multiperiod.representative import representative_problem
from hentk.multiperiod.step import StepDiagram, step_diagram
from hentk.multiperiod.validation import mend

__all__ = [
    "StepDiagram",
    "Verdict",
    "average_lmtds",
    "check_conditions",
    "mend",
    "operating_table",
    "representative_problem",
    "step_diagram",
]
