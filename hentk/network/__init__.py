"""Networks and their rating."""

from hentk.moved import forwarder
from hentk.network.area import chen_mean, log_mean
from hentk.network.design import Design, rate
from hentk.network.structure import Branch, Network, Split, TemperatureStep, Unit

__all__ = ["Branch", "Design", "Network", "Split", "TemperatureStep", "Unit", "chen_mean", "log_mean", "rate"]
__getattr__ = forwarder(__name__)
