"""A varying Cp as straight pieces that keep its duty: the partitioning technique of Valeekiatkul (2018)."""

from hentk.partitioning.fit import Partitioning, partition, partition_problem
from hentk.partitioning.heat_capacity import specific_heat as specific_heat

__all__ = ["Partitioning", "partition", "partition_problem"]
