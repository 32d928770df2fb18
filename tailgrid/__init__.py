"""Classify the tail dependence of every pair of series, on xarray and dask."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from tailgrid import simulate, stats
from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid._version import __version__
from tailgrid.data.groups import add_groups
from tailgrid.data.returns import log_returns
from tailgrid.data.tables import read_table
from tailgrid.data.volatility import devolatilize
from tailgrid.grid.classify import classify, classify_pair
from tailgrid.screen.pairs import summary, to_frame
from tailgrid.stats.codes import Caution, Dependence, Status

if _TYPE_CHECKING:
    from tailgrid.data.networks import degrees, read_edges, reciprocity

__all__ = [
    "Caution",
    "Dependence",
    "Status",
    "TailgridError",
    "TailgridWarning",
    "__version__",
    "add_groups",
    "classify",
    "classify_pair",
    "degrees",
    "devolatilize",
    "log_returns",
    "read_edges",
    "read_table",
    "reciprocity",
    "simulate",
    "stats",
    "summary",
    "to_frame",
]

# These need dask.dataframe or matplotlib, each of which would double the time to import.
_ON_FIRST_USE = {
    "degrees": "tailgrid.data.networks",
    "read_edges": "tailgrid.data.networks",
    "reciprocity": "tailgrid.data.networks",
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'tailgrid' has no attribute {name!r}")
        module = _import_module(_ON_FIRST_USE[name])
        return module if module.__name__ == f"tailgrid.{name}" else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
