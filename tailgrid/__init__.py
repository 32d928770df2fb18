"""Classify the tail dependence of every pair of series, on xarray and dask."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from tailgrid import _loaded_code  # noqa: F401 (it must come before all other modules)

# isort: split
from tailgrid import accessor as _accessor  # noqa: F401 (registers result.tailgrid)
from tailgrid import simulate, stats
from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid._version import __version__
from tailgrid.findings.hypotheses import describe_tests
from tailgrid.findings.method import describe_method
from tailgrid.findings.models import describe_models
from tailgrid.grid.classify import classify, classify_pair
from tailgrid.grid.nearest import nearest
from tailgrid.io.groups import add_groups
from tailgrid.io.holdings.reader import read_holdings
from tailgrid.io.tables import read_table
from tailgrid.networks.layers import classify_layers
from tailgrid.portfolio.book import exposure, stress
from tailgrid.portfolio.crashes import crash_together, joint_extremes
from tailgrid.portfolio.diversify import diversifiers
from tailgrid.portfolio.episodes import recheck
from tailgrid.portfolio.forecast import forecast_chi
from tailgrid.portfolio.trend import trend
from tailgrid.result.changes import changes
from tailgrid.result.clusters import clusters, distance_matrix
from tailgrid.result.discoveries import control_fdr
from tailgrid.result.links import neighbors, to_networkx
from tailgrid.result.tables import summary, to_frame
from tailgrid.series.factors import remove_factors
from tailgrid.series.returns import differences, log_returns
from tailgrid.series.volatility import devolatilize
from tailgrid.series.windows import rolling_windows
from tailgrid.stats.codes import Caution, Dependence, Status, TailUsed
from tailgrid.store.loading import load
from tailgrid.store.saving import save

if _TYPE_CHECKING:
    from tailgrid import estimators as estimators
    from tailgrid import plot
    from tailgrid.io.edges import degrees, read_edges, reciprocity
    from tailgrid.networks.comparison import compare_models
    from tailgrid.report import write_report

__all__ = [
    "Caution",
    "Dependence",
    "Status",
    "TailUsed",
    "TailgridError",
    "TailgridWarning",
    "__version__",
    "add_groups",
    "changes",
    "classify",
    "classify_layers",
    "classify_pair",
    "clusters",
    "compare_models",
    "control_fdr",
    "crash_together",
    "degrees",
    "describe_method",
    "describe_models",
    "describe_tests",
    "devolatilize",
    "differences",
    "distance_matrix",
    "diversifiers",
    "exposure",
    "forecast_chi",
    "joint_extremes",
    "load",
    "log_returns",
    "nearest",
    "neighbors",
    "plot",
    "read_edges",
    "read_holdings",
    "read_table",
    "recheck",
    "reciprocity",
    "remove_factors",
    "rolling_windows",
    "save",
    "simulate",
    "stats",
    "stress",
    "summary",
    "to_frame",
    "to_networkx",
    "trend",
    "write_report",
]

# These need dask.dataframe or matplotlib, each of which would double the time to import.
# `estimators` needs skfolio, which is optional, so it is not in __all__: `import *` would fail.
_ON_FIRST_USE = {
    "compare_models": "tailgrid.networks.comparison",
    "degrees": "tailgrid.io.edges",
    "estimators": "tailgrid.estimators",
    "plot": "tailgrid.plot",
    "read_edges": "tailgrid.io.edges",
    "reciprocity": "tailgrid.io.edges",
    "write_report": "tailgrid.report",
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'tailgrid' has no attribute {name!r}")
        module = _import_module(_ON_FIRST_USE[name])
        return module if module.__name__ == f"tailgrid.{name}" else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
