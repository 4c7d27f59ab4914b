"""What the search needs to know about an existing network."""

from dataclasses import dataclass

from hentk.network import Network
from hentk.problem import RetrofitTerms


@dataclass(frozen=True)
class RetrofitBasis:
    """Minimise utilities [$/y] plus `capital_factor` [1/y] times the investment in changing `existing`."""

    existing: Network
    capital_factor: float
    terms: RetrofitTerms
