"""``result.tailgrid``: the functions that take a result, as its methods."""

import os
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from tailgrid._messages import spelled_out
from tailgrid.display import Explorer, as_html, as_lines
from tailgrid.findings.run import sections_for_a_cell
from tailgrid.portfolio import diversify
from tailgrid.result import changes, clusters, discoveries, links, tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from networkx import Graph


@xr.register_dataset_accessor("tailgrid")  # type: ignore[no-untyped-call]
class TailgridAccessor:
    """Each method passes the result, and any options, to the function of the same name.

    Shown by itself, it gives the findings, such as the classes, the closest pairs and the cautions.
    Of a lazy result it gives the size and the cost, and computes nothing.
    """

    def __init__(self, result: xr.Dataset) -> None:
        self._result = result

    def __repr__(self) -> str:
        return spelled_out("\n".join(as_lines(sections_for_a_cell(self._result))).lstrip("\n"))

    def _repr_html_(self) -> str:
        return as_html(sections_for_a_cell(self._result))

    def explore(self, data: xr.DataArray | pd.DataFrame | None = None) -> Explorer:
        """Show the interactive report in a notebook's cell, with the matrix first.

        A click on a cell shows its pair. With the `data` that were classified, it also draws the
        pair and lists its shared extremes. See `tailgrid.write_report` for the limits.
        """
        from tailgrid.report import _html

        return Explorer(_html(self._result, data))

    def to_frame(self, **options: Any) -> pd.DataFrame:
        """Give a table with one row a pair; see `tailgrid.to_frame`."""
        return tables.to_frame(self._result, **options)

    def summary(self, **options: Any) -> pd.DataFrame:
        """Count the pairs in each class; see `tailgrid.summary`."""
        return tables.summary(self._result, **options)

    def control_fdr(self, **options: Any) -> xr.Dataset:
        """Control the false-discovery rate; see `tailgrid.control_fdr`."""
        return discoveries.control_fdr(self._result, **options)

    def clusters(self, **options: Any) -> list[list[Any]]:
        """Find groups that are extreme together; see `tailgrid.clusters`."""
        return clusters.clusters(self._result, **options)

    def diversifiers(self, **options: Any) -> list[Any]:
        """Choose series that are seldom extreme together; see `tailgrid.diversifiers`."""
        return diversify.diversifiers(self._result, **options)

    def neighbors(self, name: Hashable, **options: Any) -> pd.DataFrame:
        """List the series linked to one; see `tailgrid.neighbors`."""
        return links.neighbors(self._result, name, **options)

    def to_networkx(self, **options: Any) -> "Graph":
        """Give the linked pairs as a graph; see `tailgrid.to_networkx`."""
        return links.to_networkx(self._result, **options)

    def distance_matrix(self, **options: Any) -> pd.DataFrame:
        """Give the tail distances; see `tailgrid.distance_matrix`."""
        return clusters.distance_matrix(self._result, **options)

    def changes(self, **options: Any) -> pd.DataFrame:
        """List the pairs whose class or χ changed; see `tailgrid.changes`."""
        return changes.changes(self._result, **options)

    def plot(self, **options: Any) -> "Axes":
        """Draw the class matrix; see `tailgrid.plot.matrix`."""
        from tailgrid.plot import matrix

        return matrix(self._result, **options)

    def write_report(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the HTML report; see `tailgrid.write_report`."""
        from tailgrid.report import write_report

        write_report(self._result, path, **options)
