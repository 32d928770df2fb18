"""Which layers of a network differ from each other beyond chance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._messages import counted, in_words, joined
from tailgrid.findings.finding import Finding
from tailgrid.findings.wording import MISSING, step_label
from tailgrid.grid.settings import LISTABLE
from tailgrid.result.classes import CLASS_NAMES, is_sure
from tailgrid.result.recorded import run_label
from tailgrid.stats.chance import LEVEL, errors_needed

DIFFERENCES = "Differences"
"""The heading of the finding."""
HOW_COMPARED = (
    "χ is the share of their top k nodes that in-degree and out-degree have in common, ± 1 "
    "standard error. Every two layers are compared, at a level at which chance alone marks any of "
    f"them in about {LEVEL:.0%} of networks. The test takes no error as less than that of a share "
    "of k nodes, so it is a little stricter than the errors shown."
)
HOW_COUNTED = "Edges are distinct and leave out loops. Nodes include any that have only a loop."
_NO_DIFFERENCE = "no"
_NAMED = 3
"""The layers that get a sentence, and the other layers that a sentence names."""
_COMPARED = ["chi", "chi_se", "n_extremes"]
_LAYERS_AT_ONCE = 500
_SMALLER_LAYER = (
    "A much smaller layer has the higher χ, and its size can explain some of that: its top nodes "
    "are a larger share of all its nodes."
)


class ChiDifferences:
    """The two-sided tests of χ between every two of some rows of `layer_table`.

    Row i is above row j if χᵢ − χⱼ > z √(sᵢ² + sⱼ²), where z allows for the number of tests. s is
    the standard error of χ, but at least that of a share of k nodes by Agresti and Coull, since
    the bootstrap's vanishes as χ nears 0 or 1.
    """

    def __init__(self, cells: pd.DataFrame) -> None:
        self._cells = cells
        self._chi, error, self._k = cells.reindex(columns=_COMPARED).to_numpy(float).T
        share = (self._chi * self._k + 2) / (self._k + 4)
        self._variance = np.fmax(error**2, share * (1 - share) / (self._k + 4)).clip(1e-12)
        self._needed = errors_needed(len(cells) * (len(cells) - 1))
        # (row, 2): how many others each row is above, and how many it is below.
        self._counts: Ints = np.zeros((len(cells), 2), int)
        self._clearest = 0.0
        for start in range(0, len(cells), _LAYERS_AT_ONCE):
            gaps = self._gaps(rows := slice(start, start + _LAYERS_AT_ONCE))
            self._counts[rows] = np.transpose([(s * gaps > self._needed).sum(1) for s in (1, -1)])
            self._clearest = float(np.nanmax(gaps, initial=self._clearest))

    def _gaps(self, rows: slice) -> Floats:
        """Give (row, other row): by how many standard errors the first is above the second."""
        errors = np.sqrt(self._variance[rows, None] + self._variance)
        return np.asarray((self._chi[rows, None] - self._chi) / errors)

    def _of_row(self, row: int) -> dict[str, Bools]:
        (gaps,) = self._gaps(slice(row, row + 1))
        return {"higher": gaps > self._needed, "lower": gaps < -self._needed}

    def in_short(self) -> pd.Series:
        """Say for each row how it differs, as in "higher than 2 layers"."""
        texts = [
            ", ".join(
                f"{side} than {counted(count, 'layer')}"
                for side, count in zip(("higher", "lower"), counts, strict=True)
                if count
            )
            for counts in self._counts.tolist()
        ]
        return pd.Series([text or _NO_DIFFERENCE for text in texts], self._cells.index)

    def in_full(self) -> str:
        """Give a sentence to the row with the most differences, then to the next, and so on."""
        unsaid, named = self._counts.sum(axis=1), np.zeros(len(self._cells), bool)
        if not unsaid.any():
            return (
                "No two layers differ in χ beyond chance: the clearest gap is "
                f"{np.floor(10 * self._clearest) / 10:.1f} standard errors, and it would take "
                f"{np.ceil(10 * self._needed) / 10:.1f}."
            )
        k, may_be_size = self._k, False
        sentences: list[str] = []
        # Of rows with as many differences, the one furthest from the rest is the odd one.
        distance = abs(self._chi - np.median(self._chi)).round(9)
        while unsaid.any() and len(sentences) < _NAMED:
            row = int(np.lexsort((self._chi, distance, unsaid))[-1])
            others = {side: found & ~named for side, found in self._of_row(row).items()}
            clauses = [
                f"{side} than in {self._layers(np.flatnonzero(found))}"
                for side, found in others.items()
                if found.any()
            ]
            sentences.append(f"In {self._layers(np.array([row]))}, χ is {in_words(clauses)}.")
            # k grows as the root of the number of nodes, so twice k is four times the size.
            may_be_size |= (k[others["higher"]] >= 2 * k[row]).any()
            may_be_size |= (2 * k[others["lower"]] <= k[row]).any()
            unsaid -= others["higher"] | others["lower"]
            unsaid[row], named[row] = 0, True
        verdict = "That is beyond chance"
        if n_more := unsaid.sum() // 2:
            verdict += f", as is the gap in {counted(n_more, 'more pair')} of layers"
        elif self._counts.sum() < len(self._cells) * (len(self._cells) - 1):
            verdict += ", and no other gap in χ is"
        return " ".join([*sentences, f"{verdict}.", *([_SMALLER_LAYER] if may_be_size else [])])

    def _layers(self, rows: Ints) -> str:
        """Name a few rows with their χ, or else count them and give its range."""
        cells = self._cells.iloc[rows]
        if len(cells) > _NAMED:
            return f"{len(cells):,} layers ({cells['chi'].min():.2f} to {cells['chi'].max():.2f})"
        named = [
            f"{step_label(cell.layer)} ({cell.chi:.2f} ± {cell.chi_se:.2f})"
            for cell in cells.itertuples()
        ]
        return f"{'layer' if len(named) == 1 else 'layers'} {in_words(named)}"


@dataclass(frozen=True)
class LayerDifferences:
    """How the layers differ in χ and in class."""

    finding: Finding
    by_row: pd.Series
    """For each row that was compared by χ, whether and how it differs."""

    @property
    def stands_out(self) -> pd.Series:
        """Whether each row's χ differs from that of some other row."""
        return ~self.by_row.isin([_NO_DIFFERENCE, MISSING])

    @classmethod
    def of(cls, cells: pd.DataFrame) -> "LayerDifferences":
        """Compare the rows of `layer_table` that have a class, at each k and penalty apart."""
        judged = cells[(cells["dependence"] > 0) & ~cells["undirected"].astype(bool)]
        listed = [name for name in LISTABLE if name in cells and cells[name].nunique() > 1]
        runs = [run for _, run in judged.groupby(listed, sort=False)] if listed else [judged]
        runs = [run for run in runs if len(run) > 1]
        by_row, texts = pd.Series(MISSING, cells.index), []
        for run in runs:
            on_chi = "Without χ and its error, the layers are compared by class alone."
            if {"chi", "chi_se"} <= set(run):
                differences = ChiDifferences(run)
                by_row.update(differences.in_short())
                on_chi = differences.in_full()
            at = f"At {run_label(run.iloc[0])}: " if listed else ""
            texts.append(f"{at}{on_chi} {_class_differences(run)}")
        if len(texts) > _NAMED:
            texts[_NAMED:] = [f"These are the first {_NAMED} of {len(texts):,} settings."]
        text = " ".join(texts) or "Fewer than two layers have a class, so none were compared."
        return cls(Finding(DIFFERENCES, text), by_row)


def _class_differences(cells: pd.DataFrame) -> str:
    """Say whether the layers' classes differ. Only sure classes are taken to show that."""
    if cells["dependence"].nunique() == 1:
        return f"Every layer with a class is {CLASS_NAMES[cells['dependence'].iloc[0]]}."
    if "confidence" not in cells:
        return "The classes differ, but with no confidence to go by, that may be chance."
    sure = cells[is_sure(cells["confidence"])].groupby("dependence")["layer"]
    if len(sure) < 2:
        return "The classes differ, but no two sure ones do, so that may be chance."
    clauses = [
        f"{CLASS_NAMES[code]} in {'layer' if len(layers) == 1 else 'layers'} "
        f"{joined(map(step_label, layers), _NAMED)}"
        for code, layers in sure
    ]
    return f"Sure classes differ: {'; '.join(clauses)}."
