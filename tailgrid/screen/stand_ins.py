"""Returns for the rows that a holding lacks, so that a young one does not shorten the history."""

import numpy as np

from tailgrid.stats.arrays import Floats

_FEWEST_ROWS_FOR_BETA = 20
METHOD = "its beta times the mean return of the other holdings, plus its own residuals in turn"


def with_stand_ins(simple: Floats) -> Floats:
    """Fill the gaps of simple returns (row, holding), in which every row has some return.

    A holding is regressed on the mean of the others, where it is present. A gap gets the slope
    times that mean, plus the next of the regression's residuals, since without them the holding
    would seem to have no risk of its own. With under 20 rows to go by, it gets the mean itself.
    """
    present, filled = ~np.isnan(simple), simple.copy()
    totals, counts = np.nansum(simple, axis=1), present.sum(axis=1)
    for i in np.flatnonzero(~present.all(axis=0)):
        gaps, shared = ~present[:, i], present[:, i] & (counts > 1)
        own = simple[shared, i]
        others = (totals[shared] - own) / (counts[shared] - 1)
        beta, residuals = 1.0, np.zeros(1)
        if len(own) >= _FEWEST_ROWS_FOR_BETA and others.var() > 0:
            beta = np.cov(own, others)[0, 1] / others.var(ddof=1)
            residuals = own - own.mean() - beta * (others - others.mean())
        # Counted back from the end, so holdings that were listed together keep their joint moves.
        in_turn = np.resize(residuals[::-1], gaps.sum())[::-1]
        filled[gaps, i] = (beta * totals[gaps] / counts[gaps] + in_turn).clip(-1)
    return filled
