"""The compiled search. Users reach it through `hentk.synthesise` and `hentk.retrofit`; nothing here is public."""

from hentk.moved import forwarder
from hentk.search.driver import explore as explore
from hentk.search.driver import optimise_duties as optimise_duties
from hentk.search.retrofit_basis import RetrofitBasis as RetrofitBasis

__getattr__ = forwarder(__name__)
