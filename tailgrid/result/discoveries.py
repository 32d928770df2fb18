"""False-discovery control over the distinct pairs."""

from typing import Literal

import numpy as np
import xarray as xr

from tailgrid._arguments import checked_share
from tailgrid._errors import TailgridError
from tailgrid.result.classes import method_of
from tailgrid.result.view import ResultView

_DISCOVERY_MEANINGS = {
    "independent": "eta is above its tolerance",
    "full": "the pair is not on a single ray",
    "weak": "the pair has mass near the axes",
}


def control_fdr(
    result: xr.Dataset,
    *,
    test: Literal["independent", "full", "weak"] = "independent",
    rate: float = 0.05,
    method: Literal["bh", "by"] = "bh",
) -> xr.Dataset:
    """Adjust one test's p-values for the number of pairs, to control the false-discovery rate.

    The family is the determined rows of `to_frame`, taken apart for each ``k``, window or other
    step. The p-values are normal tails on a bootstrap standard error, not counts of resamples,
    so ``n_boot`` puts no floor under them. Very small ones rest on that normal approximation.

    A discovery says that an estimate is above its tolerance at the sizes in the data, and is not
    a class. For ``p_independent`` that is η, so joint extremes thin out only slowly, if at all. A
    Gaussian copula above 0.5 is such a discovery, although its class is independent up to 0.87.
    And a weak pair may be no discovery, which is no evidence that it is safe.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify` with the calibrated method. A lazy one is computed in place.
    test : {"independent", "full", "weak"}
        Adjusts ``p_independent``, ``p_full`` or ``p_weak``. A discovery shows an η, a spread of
        the angles, or a mass near the axes that is above its tolerance.
    rate : float
        The expected share of false discoveries to allow.
    method : {"bh", "by"}
        Benjamini and Hochberg's procedure, or Benjamini and Yekutieli's, which is stricter and
        holds under any dependence between the tests.

    Returns
    -------
    xarray.Dataset
        `result` with ``q_<test>``, the adjusted p-value, and ``discovery_<test>``, which is true
        where that is at most `rate`. The classes do not change.

    Examples
    --------
    >>> import tailgrid as tg
    >>> result = tg.control_fdr(tg.classify(tg.simulate.market(8, 2000, group_size=2)))
    >>> bool(result.discovery_independent.sel(asset_x="F1-1", asset_y="F1-2"))
    True
    """
    from scipy.stats import false_discovery_control

    view = ResultView(result)
    if test not in _DISCOVERY_MEANINGS:
        raise TailgridError(
            f"test={test!r} is not known; choose one of {', '.join(_DISCOVERY_MEANINGS)}"
        )
    if method not in ("bh", "by"):
        raise TailgridError(f"method={method!r} is not known; choose 'bh' or 'by'")
    rate = checked_share("rate", rate)
    if f"p_{test}" not in method_of(result).own_variables:
        raise TailgridError(
            "the paper's method gives reject rates and variance ratios, which are not p-values; "
            "classify with method='calibrated' to control false discoveries"
        )
    view.need_variable(f"p_{test}", "control_fdr")

    p = view.read(f"p_{test}")
    q = np.full(p.shape, np.nan)
    i, j = view.self_pairs
    for step in np.ndindex(p.shape[:-2]):
        family = view.distinct & (view.classes[step] > 0) & ~np.isnan(p[step])
        if family.any():
            q[step][family] = false_discovery_control(p[step][family], method=method)
        if view.symmetric:
            # The family holds one of a pair's two cells, and the other is still NaN.
            shared = q[step][np.ix_(i, j)]
            q[step][np.ix_(i, j)] = np.fmin(shared, shared.T)

    # The view has both pair dimensions, even if the result was selected by a single label.
    dims, own_dims = (*view.extra, view.x_dim, view.y_dim), view.result["dependence"].dims
    selected = {dim: 0 for dim in dims if dim not in own_dims}
    adjusted = xr.Variable(dims, q).isel(selected).transpose(*own_dims)
    found = adjusted <= rate
    adjusted.attrs = {"long_name": f"p_{test} adjusted for false discoveries", "method": method}
    found.attrs = {"long_name": f"discovery that {_DISCOVERY_MEANINGS[test]}", "rate": rate}
    return view.result.assign({f"q_{test}": adjusted, f"discovery_{test}": found})
