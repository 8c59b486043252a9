"""Example data, with raw counts in `X` and the known groups in `obs["label"]`."""

from scdc.datasets._atlas import atlas
from scdc.datasets._published import pbmc_facs, schnorr, unvotes
from scdc.datasets._simulate import simulate

__all__ = ["atlas", "pbmc_facs", "schnorr", "simulate", "unvotes"]
