"""The findings on a network: on its one pair of measures, or on all of its layers."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, in_words, joined, sentence
from tailgrid.findings.cautions import Doubt, caution_finding, each_doubt
from tailgrid.findings.data import Data
from tailgrid.findings.finding import Finding, Section, TextTable, worth_saying
from tailgrid.findings.hubs import name_largest_hubs
from tailgrid.findings.hypotheses import how_to_read_tests, table_of_tests, tests_in_words
from tailgrid.findings.layer_differences import LayerDifferences
from tailgrid.findings.layer_words import (
    angle_meaning,
    hub_findings,
    layer_row,
    layer_title,
    why_undetermined,
)
from tailgrid.findings.layers import (
    DEGREES,
    IN_FULL,
    Layer,
    describe_layers,
    layer_places,
    layer_table,
    layers_to_list,
    measure_name,
)
from tailgrid.findings.wording import MISSING, Terms, share_of, step_label
from tailgrid.grid.settings import recorded_options
from tailgrid.networks.layers import WHOLE_NETWORK, layer_columns
from tailgrid.result.classes import CLASS_NAMES, is_sure
from tailgrid.result.view import ResultView
from tailgrid.series.table import as_table
from tailgrid.stats.codes import Dependence

_SHARED_HUBS = "The share of their top nodes that the two degrees have in common, χ,"
_RECIPROCITY = "The share of distinct edges that are returned"
_NOT_TESTED = "It is counted on all the edges, and its gaps are not tested against chance."
_MOST_VALUES_TO_COUNT = 50_000_000
_MOST_UNDETERMINED = 5
"""Of this many layers without a class, the reason is given."""


@dataclass(frozen=True)
class NetworkFindings:
    """The findings on the pairs of measures, usually in-degree and out-degree, of some layers."""

    cells: pd.DataFrame
    """The table of `layer_table`."""
    listed: list[Layer]
    """The rows that are described one by one. With the degrees, other k were tried for them."""
    meanings: tuple[str, ...]
    """What each class means, by its code."""
    names: tuple[str, str] = DEGREES
    """What the two measures are called."""
    degrees: xr.DataArray | None = None
    """The measures (node, degree), if they were given."""
    further_dims: tuple[str, ...] = ()
    """The dimensions, such as k, along which each layer has several rows."""
    is_beside_matrix: bool = False
    """Whether there are findings on the pairs across layers too."""
    largest_hubs: str = ""
    """The sentences that name them, if there are few layers and their degrees were given."""
    undetermined: Sequence[Layer] = ()
    """The first few rows that have no class."""

    @classmethod
    def of(
        cls,
        result: xr.Dataset,
        view: ResultView,
        data: Data | None,
        top: int,
        tallies: pd.DataFrame | None,
    ) -> "NetworkFindings":
        """Study a result for which `has_layers` holds. `tallies` are as in `layer_table`."""
        cells = layer_table(result, tallies)
        listed = layers_to_list(cells, top)
        labels = _series_labels(view, cells["layer"].unique().tolist())
        names = DEGREES
        if len(labels) == 2:
            x, y = map(measure_name, labels.values())
            names = x, y
        degrees = None if data is None else _degrees(view, data, labels)
        undetermined = _undetermined_layers(cells)[:_MOST_UNDETERMINED]
        studied = cells.loc[listed.index.union(undetermined.index)]
        layers = [Layer(cell) for _, cell in studied.iterrows()]
        if degrees is not None and "n_extremes" in cells:
            # A result whose settings cannot be run again is said not to have been checked.
            with suppress(TailgridError):
                options = recorded_options(view.result.attrs)
                layers = describe_layers(studied, degrees, options, names)
        terms = replace(Terms.of_result(view.result), rows="nodes")
        sizes = dict(zip(view.extra, view.shape, strict=False))
        further_dims = tuple(str(dim) for dim in sizes if dim != "layer" and sizes[dim] > 1)
        is_beside_matrix = view.layout == "matrix" and len(labels) > 2
        return cls(
            cells,
            [layer for layer in layers if layer.cell.name in listed.index],
            terms.class_meanings,
            names,
            degrees,
            further_dims,
            is_beside_matrix,
            "" if degrees is None else _largest_hubs(degrees, terms.tails, names),
            [layer for layer in layers if layer.cell.name in undetermined.index],
        )

    @property
    def n_layers(self) -> int:
        """How many layers there are. Each has a row for each k and penalty."""
        return int(self.cells["layer"].nunique())

    @cached_property
    def differences(self) -> LayerDifferences:
        """Which layers differ beyond chance."""
        return LayerDifferences.of(self.cells)

    def sized_cells(self) -> pd.DataFrame:
        """Give the `cells`, with each layer's number of nodes if the degrees tell it."""
        return self.cells if self.degrees is None else _with_sizes(self.cells, self.degrees)

    def sections(self) -> list[Section]:
        """Give each of a few layers in full, or many in a table, and the findings on them all."""
        if len(self.cells) > IN_FULL:
            return [Section("", self.overall(), self._table())]
        *overall, cautions = self.overall()
        in_full = [Section(layer_title(each), self.of_layer(each)) for each in self.listed]
        return [Section("", overall), *in_full, Section("", [cautions])]

    def test_sections(self, result: xr.Dataset) -> list[Section]:
        """Give the table of tests of each listed row that has one, and how to read them."""
        tables = [
            TextTable(rows[0], rows[1:], text_columns=2, title=f"Tests for {layer.name}")
            for layer in self.listed
            if (rows := tests_of(layer, result))
        ]
        sections = [Section("", [], [table]) for table in tables]
        return [*sections, Section("", [], [how_to_read_tests(result)])] if tables else []

    def of_layer(self, layer: Layer) -> list[Finding]:
        """Give the findings on one row."""
        return hub_findings(layer, self.names, self.meanings)

    def every_row(self) -> list[Layer]:
        """Give all the rows, of which the listed ones are known in more detail."""
        listed = {layer.cell.name: layer for layer in self.listed}
        return [listed.get(number, Layer(cell)) for number, cell in self.cells.iterrows()]

    def overall(self) -> list[Finding]:
        """Give the findings on all the rows together. The cautions come last."""
        if self.n_layers > 1:
            returned = self._range("reciprocity", _RECIPROCITY)
            compared = [
                self.differences.finding,
                self._classes(),
                self._why_undetermined(),
                Finding("Shared hubs", self._range("chi", _SHARED_HUBS)),
                Finding("Reciprocity", returned and f"{returned} {_NOT_TESTED}"),
            ]
        else:
            in_a_table = len(self.cells) > IN_FULL
            compared = [self._classes(), self._why_undetermined()] if in_a_table else []
            if pd.notna(share := self.cells.iloc[0].get("reciprocity")):
                text = f"Of the distinct edges, loops aside, {share_of(share, 1)} are returned."
                compared.append(Finding("Reciprocity", text))
        cautions = caution_finding(
            self.doubts(),
            len(self.cells),
            self._noun,
            are_known="cautions" in self.cells,
            on_other_k=self._on_other_k(),
        )
        studied = self._studied()
        if self.is_beside_matrix:
            layer = step_label(self.cells["layer"].iloc[0])
            labels = (
                f"In the pairs of series, in:{layer} is the in-degree in layer {layer}, which "
                f"counts what a node receives there, and out:{layer} is the out-degree, which "
                "counts what it sends."
            )
            studied = Finding("Layers", f"{studied.text} {labels}")
            cautions = replace(cautions, heading="Cautions on layers")
        hubs = Finding("Largest hubs", self.largest_hubs)
        return worth_saying(studied, *compared, hubs, cautions)

    def doubts(self) -> list[Doubt]:
        """Give each bad status and each caution that some row has, with the layers that have it."""
        cells = self._directed
        return [
            Doubt(code, int(mask.sum()), _layer_names(cells["layer"][mask], 8))
            for code, mask in each_doubt(cells.get("status", 0), cells.get("cautions", 0))
            if mask.any()
        ]

    @property
    def _directed(self) -> pd.DataFrame:
        return self.cells[~self.cells["undirected"].astype(bool)]

    @property
    def _noun(self) -> str:
        """What to call a row. A layer counts once for each k and penalty that was listed."""
        return "result" if self.further_dims else "layer"

    def _studied(self) -> Finding:
        if self.n_layers == 1:
            text = f"The hubs by {self.names[0]} and by {self.names[1]}"
            if "n_obs" in self.cells:
                text += f", among {self.cells['n_obs'].max():,.0f} nodes"
        else:
            text = f"In-degree against out-degree, within {counted(self.n_layers, 'layer')}"
        if dims := self.further_dims:
            text += f", at {len(self.cells) // self.n_layers} values of {in_words(list(dims))}"
        return Finding("Studied", f"{text}.")

    def _classes(self) -> Finding:
        def are(count: int) -> str:
            return f"{count:,} {'is' if count == 1 else 'are'}"

        cells, parts = self._directed, []
        for code, count in cells["dependence"].value_counts().items():
            part = f"{are(count)} {CLASS_NAMES[code]}"
            if code and "confidence" in cells:
                sure = is_sure(cells["confidence"][cells["dependence"] == code]).sum()
                part += f" ({sure:,} sure)"
            parts.append(part)
        if n_undirected := len(self.cells) - len(cells):
            parts.append(f"{are(n_undirected)} undirected")
        return Finding("Classes", f"Of {counted(len(self.cells), self._noun)}, {in_words(parts)}.")

    def _why_undetermined(self) -> Finding:
        reasons = [(layer.name, why_undetermined(layer)) for layer in self.undetermined]
        sentences = [f"In {name}, {reason}." for name, reason in reasons if reason]
        n_layers = len(_undetermined_layers(self.cells))
        if sentences and n_layers > len(reasons):
            sentences.append(f"These are the first {len(reasons)} of {n_layers:,} such layers.")
        return Finding("No class", " ".join(sentences))

    @property
    def angle_note(self) -> str:
        """The sentence that goes with a table of angles."""
        return f"An angle is {angle_meaning(self.cells.iloc[0], self.names)}."

    def _range(self, column: str, subject: str) -> str:
        """Give the lowest, the highest and the median of a column, with the layers at the ends."""
        if column not in self.cells or (values := self.cells[column].dropna()).empty:
            return ""
        if values.min() == values.max():
            return f"{subject} is {values.min():.2f}."
        ends = (values.idxmin(), values.idxmax())
        lowest, highest = (f"layer {step_label(self.cells['layer'][at])}" for at in ends)
        return (
            f"{subject} runs from {values.min():.2f} ({lowest}) to {values.max():.2f} ({highest}), "
            f"with a median of {values.median():.2f}."
        )

    def _on_other_k(self) -> str:
        """Warn if a class changes with k, or if that is not known."""
        judged = self._directed.query(f"dependence != {Dependence.UNDETERMINED:d}")
        changed = [layer.cell["layer"] for layer in self.listed if layer.changes_with_k]
        checked = {layer.cell["layer"] for layer in self.listed if len(layer.classes) > 1}
        if "k" in self.further_dims:
            at_each_k = judged.groupby([name for name in ("layer", "penalty") if name in judged])
            changed += judged["layer"][at_each_k["dependence"].transform("nunique") > 1].tolist()
        sentences = []
        if changed:
            layers = "layer" if len(set(changed)) == 1 else "layers"
            where = f" in {layers} {_layer_names(changed, 5)}" if self.n_layers > 1 else ""
            sentences.append(f"The class changes with k{where}.")
        if n_unchecked := len(set(judged["layer"]) - checked - set(changed)):
            where = f" in {counted(n_unchecked, 'layer')}" if self.n_layers > 1 else ""
            why = ", which needs the data" if self.degrees is None else ""
            sentences.append(f"The class was not checked at other values of k{where}{why}.")
        return " ".join(sentences)

    def _table(self) -> list[str | TextTable]:
        footnote = ""
        if rest := len(self.cells) - len(self.listed):
            footnote = f"and {rest:,} more"
        if not self.listed:
            return [footnote]
        table = pd.DataFrame(map(layer_row, self.listed))
        table = table.loc[:, (table != MISSING).any()]
        key = [self.angle_note] if {"core", "support"} & set(table) else []
        if "other k" in table:
            key.append("The other k are those of k/4, k/2, 2k and 4k that could be tried.")
        return [
            " ".join(key),
            TextTable(list(table), table.to_numpy().tolist(), 1, footnote=footnote),
        ]


def has_layers(view: ResultView) -> bool:
    """Whether a result holds the class of one pair of measures for each layer of a network."""
    return "dependence" in view.variables and (view.layout == "layers" or bool(layer_places(view)))


def tests_of(layer: Layer, result: xr.Dataset) -> list[tuple[str, ...]]:
    """Spell the table of a layer's tests, header first. It is empty if there are none to give."""
    if layer.is_judged:
        # A result of only some variables has no table of tests.
        with suppress(TailgridError):
            return list(tests_in_words(table_of_tests(layer.cell.to_dict(), result)))
    return []


def _undetermined_layers(cells: pd.DataFrame) -> pd.DataFrame:
    """Give the first row without a class of each directed layer that has one."""
    has_no_class = cells["dependence"] == Dependence.UNDETERMINED
    return cells[has_no_class & ~cells["undirected"].astype(bool)].drop_duplicates("layer")


def _largest_hubs(degrees: xr.DataArray, tails: tuple[str, str], names: tuple[str, str]) -> str:
    """Name the largest nodes of each layer, unless there are too many layers to read."""
    columns = layer_columns(degrees["degree"].to_numpy())
    if len(columns) > IN_FULL:
        return ""
    pairs = [degrees.isel(degree=list(at)) for at in columns.values()]
    sentences = [
        sentence(f"in layer {layer}: {text}" if len(columns) > 1 else text)
        for layer, text in zip(columns, name_largest_hubs(pairs, tails, names), strict=True)
        if text
    ]
    return " ".join([*sentences, f"In brackets are {names[0]}/{names[1]}."]) if sentences else ""


def _layer_names(layers: Iterable[object], limit: int) -> str:
    return joined(map(step_label, dict.fromkeys(layers)), limit)


def _series_labels(view: ResultView, layers: list[str]) -> dict[str, str]:
    """Map the labels that `degrees` gives to each layer's x and y to the labels in the data."""
    usual = [
        direction if layer == WHOLE_NETWORK else f"{direction}:{layer}"
        for layer in layers
        for direction in ("in", "out")
    ]
    if view.layout == "layers":
        return dict(zip(usual, usual, strict=True))
    given = [str(label) for i, j in layer_places(view).values() for label in (view.x[i], view.y[j])]
    return dict(zip(usual, given, strict=True))


def _with_sizes(cells: pd.DataFrame, degrees: xr.DataArray) -> pd.DataFrame:
    """Add each layer's number of nodes that have an edge, unless that would take long."""
    if "nodes" in cells or degrees.size > _MOST_VALUES_TO_COUNT:
        return cells
    # (node, layer, direction)
    has_edge = (abs(degrees.data) > 0).reshape(degrees.sizes["node"], -1, 2)
    nodes = pd.Series(np.asarray(has_edge.any(axis=2).sum(axis=0)), cells["layer"].unique())
    return cells.assign(nodes=cells["layer"].map(nodes))


def _degrees(view: ResultView, data: Data, labels: dict[str, str]) -> xr.DataArray | None:
    """Give (node, degree) under the usual `labels`, or None if the data lack any of the series."""
    if not (isinstance(data, xr.DataArray) and data.dims == ("node", "degree")):
        try:
            table = as_table(data, "node", view.x_dim.removesuffix("_x"))
        except TailgridError:
            return None
        if table.mapped:
            return None
        values = table.array.transpose(table.dim, table.series).data
        given = table.array.get_index(table.series).to_numpy()
        data = xr.DataArray(values, {"degree": given}, ("node", "degree"))
        if table.dim in table.array.coords:
            data = data.assign_coords(node=("node", table.array[table.dim].data))
    columns = data.get_index("degree").astype(str).get_indexer(list(labels.values()))
    if (columns < 0).any():
        return None
    # An array that is still as `degrees` made it can be split into layers at far less cost.
    if columns.tolist() != list(range(data.sizes["degree"])):
        data = data.isel(degree=columns)
    return data.assign_coords(degree=list(labels))
