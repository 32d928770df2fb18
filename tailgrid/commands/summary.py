"""The text that ends a run. It reads a result in bands, so any size fits in memory."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid.screen.pairs import closeness
from tailgrid.stats.codes import Caution, Dependence, Status

_BAND_CELLS = 2**20
_REMARKS: list[tuple[str, str, Sequence[Status | Caution]]] = [
    ("Undetermined", "status", list(Status)[1:]),
    ("Pairs with cautions", "cautions", list(Caution)),
]


def extent(data: xr.DataArray) -> str:
    """Describe the size of a table (row, series)."""
    labels = data[data.dims[0]].to_index()
    span = (
        f" from {labels[0]:%Y-%m-%d} to {labels[-1]:%Y-%m-%d}" if labels.dtype.kind == "M" else ""
    )
    return f"{data.shape[1]:,} series of {data.shape[0]:,} rows{span}"


def of_pairs(result: xr.Dataset, top: int) -> list[str]:
    """Give the counts by class and the most dependent pairs, for each k."""
    return [line for heading, matrix in each_k(result) for line in _pairs(heading, matrix, top)]


def each_k(result: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """Give the matrix of each k, with words for its heading."""
    if "k" not in result.dims:
        return [("", result)]
    return [(f", k = {k}", result.sel(k=k)) for k in result["k"].to_numpy()]


def _pairs(heading: str, matrix: xr.Dataset, top: int) -> list[str]:
    calibrated = matrix.attrs["method"] == "calibrated"
    shown = ["chi", "confidence"] if calibrated else ["support_lower", "support_upper"]
    tallies, best = [], []
    for band in _bands(matrix, ["dependence", "status", "cautions", *shown]):
        tallies.append(band.value_counts(["dependence", "status", "cautions"]))
        band["rank"] = closeness(band.get, shown, len(band))
        best.append(_most_dependent(band[band["dependence"] > Dependence.INDEPENDENT], top))
    tally = pd.concat(tallies).reset_index(name="pairs")
    total = tally["pairs"].sum()

    def count(name: str, code: int) -> int:
        hits = tally[name] & int(code) > 0 if name == "cautions" else tally[name] == code
        return int(tally["pairs"][hits].sum())

    kind = "pair" if matrix.attrs["symmetric"] else "ordered pair"
    settings = f"method {matrix.attrs['method']}, tail {matrix.attrs['tail']}"
    lines = ["", f"{total:,} {kind}{'s' * bool(total > 1)} ({settings}{heading})"]
    counts = [(words(found), count("dependence", found)) for found in reversed(Dependence)]
    lines += _aligned([(name, f"{n:,}", f"{n / total:.1%}") for name, n in counts], text_columns=1)
    for title, name, codes in _REMARKS:
        if found := [f"{words(code)} {n:,}" for code in codes if (n := count(name, code))]:
            lines.append(f"{title}: {', '.join(found)}")

    labels = matrix[matrix.attrs["x_dim"]].to_numpy()
    rows = [
        (str(labels[x]), str(labels[y]), words(Dependence(found)), f"{a:.2f}", f"{b:.2f}")
        for x, y, found, a, b in _most_dependent(pd.concat(best), top)[
            ["x", "y", "dependence", *shown]
        ].itertuples(index=False)
    ]
    if rows:
        lines += ["", "Most dependent pairs", *_aligned([("x", "y", "class", *shown), *rows], 3)]
    return lines


def _bands(matrix: xr.Dataset, names: list[str]) -> Iterator[pd.DataFrame]:
    """Yield the distinct pairs of a square matrix, by position, some rows at a time."""
    side = matrix.sizes[matrix.attrs["x_dim"]]
    height = max(_BAND_CELLS // side, 1)
    for start in range(0, side, height):
        band = matrix[names].isel({matrix.attrs["x_dim"]: slice(start, start + height)}).compute()
        x, y = np.indices(band["dependence"].shape)
        x += start
        kept = x < y if matrix.attrs["symmetric"] else x != y
        yield pd.DataFrame({"x": x[kept], "y": y[kept], **{n: band[n].values[kept] for n in names}})


def _most_dependent(pairs: pd.DataFrame, top: int) -> pd.DataFrame:
    return pairs.nlargest(top, ["dependence", "rank"])


def words(code: Dependence | Status | Caution) -> str:
    """Spell a code."""
    return str(code.name).lower().replace("_", " ")


def _aligned(rows: Sequence[Sequence[str]], text_columns: int) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(
            "  " + (cell.ljust if i < text_columns else cell.rjust)(widths[i])
            for i, cell in enumerate(row)
        )
        for row in rows
    ]
