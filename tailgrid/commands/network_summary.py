"""The text that ends a run on a network."""

import numpy as np
import xarray as xr

from tailgrid.commands.summary import each_k, words
from tailgrid.stats.codes import Caution, Dependence, Status

_NOTABLE_RECIPROCITY = 0.1
_ADVICE = {
    Dependence.FULL: "one ratio of in to out among the hubs: fit a model with reciprocity",
    Dependence.STRONG: "hubs are large both ways, in varying ratio: fit reciprocity that differs "
    "between nodes",
    Dependence.WEAK: "hubs are large one way or both: classical preferential attachment can fit",
    Dependence.INDEPENDENT: "hubs either send or receive: model the two degrees separately",
}


def of_network(result: xr.Dataset, *, directed: bool) -> list[str]:
    """Give the class and reciprocity of each in/out pair, and the model that they suggest."""
    ins, outs = (
        xr.DataArray(np.flatnonzero(result["direction_x"].to_numpy() == way), dims="pair")
        for way in ("in", "out")
    )
    lines = []
    for heading, matrix in each_k(result):
        lines += ["", f"In-degree against out-degree{heading}"]
        for _, pair in matrix.isel(degree_x=ins, degree_y=outs).to_dataframe().iterrows():
            found = Dependence(pair["dependence"])
            layer = pair["degree_x"].partition(":")[2] or "all edges"
            sure = (
                f" (confidence {pair['confidence']:.2f})"
                if pair.get("confidence", np.nan) >= 0
                else ""
            )
            lines.append(
                f"  {layer}: {words(found)}{sure}, reciprocity {pair['reciprocity_x']:.3f}"
            )
            if not directed:
                lines.append("    the network is undirected, so its two degrees are the same")
            elif found == Dependence.UNDETERMINED:
                lines.append(f"    {words(Status(pair['status']))}")
            else:
                lines.append(f"    {_advice(found, pair['reciprocity_x'])}")
            if pair["cautions"]:
                lines.append(f"    cautions: {', '.join(map(words, Caution(pair['cautions'])))}")
    return lines


def _advice(found: Dependence, reciprocity: float) -> str:
    if found >= Dependence.STRONG and reciprocity < _NOTABLE_RECIPROCITY:
        return f"{_ADVICE[found]}; as few edges are returned, try a shared node fitness too"
    if found < Dependence.STRONG and reciprocity >= _NOTABLE_RECIPROCITY:
        return f"{_ADVICE[found]}; that leaves the returned edges unexplained"
    return _ADVICE[found]
