"""Fixed pairs whose summaries are kept with the weights, so that a test notices a change."""

import numpy as np

from tailgrid._array_types import Floats
from training.draws import summarise


def probe_summaries() -> Floats:
    """Summarise returns and counts of several classes, lengths and k, as (pair, summary)."""
    found = []
    for n, k in [(200, None), (3000, 40), (20_000, None)]:
        shared, x, y = (1 - np.random.default_rng(n).random((3, n))) ** -0.4
        pairs = [(x, y), (shared + x, shared + y), (shared + 0.1 * x, shared + 0.4 * y)]
        table = np.concatenate(pairs)
        for recorded in (table, table - 3, np.floor(3 * table) - 3):
            found.append(summarise(recorded, k)[1])
    return np.concatenate([summaries for summaries in found if summaries.size])
