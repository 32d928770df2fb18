"""Why some pairs have no class, and why the classes of others deserve doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailgrid._array_types import Bools
from tailgrid._messages import in_words, sentence
from tailgrid.findings.finding import Finding, TextTable
from tailgrid.findings.wording import STATUS_MEANINGS, caution_meaning, code_name, share_of
from tailgrid.stats.codes import Caution, Status
from tailgrid.stats.confidence import LIMITING


@dataclass(frozen=True)
class Doubt:
    """A status or a caution, with the number of pairs or layers that have it."""

    code: Status | Caution
    count: int
    where: str = ""
    """The series or the layers that it concerns, if they are known."""

    @property
    def is_caution(self) -> bool:
        """Whether it is a caution on a class, and not a reason why there is none."""
        return isinstance(self.code, Caution)

    @property
    def name(self) -> str:
        """The caution in words, or "undetermined" for any status."""
        return code_name(self.code) if self.is_caution else "undetermined"

    @property
    def meaning(self) -> str:
        """One or two sentences that explain it."""
        if isinstance(self.code, Status):
            return sentence(STATUS_MEANINGS[self.code])
        return caution_meaning(str(self.code.name).lower())


def each_doubt(status: Any, cautions: Any) -> Iterator[tuple[Status | Caution, Bools]]:
    """Yield each bad status and each caution, with a mask of the values that have it.

    The arguments are the variables of those names. Give 0 for one that a result lacks.
    """
    for code in STATUS_MEANINGS:
        yield code, np.asarray(status == code)
    bits = np.nan_to_num(cautions).astype(np.int16)
    for flag in Caution:
        yield flag, bits & int(flag) > 0


def caution_finding(
    doubts: Sequence[Doubt], total: int, noun: str, *, are_known: bool, on_other_k: str = ""
) -> Finding:
    """Give the share of the `total` pairs or layers, as `noun` calls them, with each caution.

    `are_known` says whether the result has the variable ``cautions``. `on_other_k` is a warning
    that the class changes with k or was not checked. Either keeps the text from an all-clear.
    """
    cautions = [doubt for doubt in doubts if doubt.is_caution]
    statuses = [doubt for doubt in doubts if not doubt.is_caution]
    shares = [
        f"{doubt.name} ({share_of(doubt.count, total)} of {noun}s)" if total > 1 else doubt.name
        for doubt in sorted(cautions, key=lambda doubt: -doubt.count)
    ]
    if shares:
        # A caution that changes how sure a class is has to say why.
        reasons = [doubt.meaning for doubt in cautions if doubt.code & LIMITING]
        text = " ".join([sentence(in_words(shares)), *reasons])
    elif not are_known:
        text = "They are unknown, as the result lacks the variable 'cautions'."
    elif on_other_k:
        text = ""
    elif total > 1:
        text = f"No {noun} that was judged has a caution."
    else:
        text = " ".join(doubt.meaning for doubt in statuses) or "There is no caution."

    counts = [
        [f"{title}: " + ", ".join(f"{code_name(each.code)} {each.count:,}" for each in found)]
        for title, found in [("undetermined", statuses), (f"{noun}s with cautions", cautions)]
        if found
    ]
    details = [TextTable((), counts, text_columns=1)] if counts and total > 1 else []
    return Finding("Cautions", f"{text} {on_other_k}".strip(), details, is_caution=True)
