"""Reading and writing."""

from hentk.io.reader import read
from hentk.io.saved import cases, read_network
from hentk.moved import forwarder

__all__ = ["cases", "load", "read", "read_network"]
__getattr__ = forwarder(__name__)
