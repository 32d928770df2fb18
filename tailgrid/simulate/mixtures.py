"""The mixture of families on which the classifier is trained."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.simulate.families import cones, copulas, markets, networks, recording
from tailgrid.simulate.families.parts import Labelled
from tailgrid.simulate.families.true_class import BorderlineError
from tailgrid.simulate.models import Rng
from tailgrid.stats.codes import Dependence

Family = Callable[[Rng, int], Labelled]

_SHARES: dict[Family, float] = {
    copulas.unrelated: 2,
    copulas.gaussian: 4.5,
    copulas.inverted_logistic: 3,
    copulas.clayton: 1.2,
    copulas.logistic: 3.2,
    copulas.asymmetric_logistic: 5,
    copulas.two_regimes: 0.8,
    cones.ray: 6,
    cones.cone: 8,
    cones.wide_angles: 2.5,
    cones.axes: 1.2,
    cones.random_multiples: 3.2,
    cones.max_linear: 3,
    markets.student: 6,
    markets.heavy_factor: 5.5,
    markets.light_factor: 4.5,
    markets.own_scales: 2.5,
    markets.light_volatility: 2,
    markets.regimes: 1,
    markets.related_volatilities: 1.3,
    markets.separate_garch: 1.2,
    markets.shared_garch: 1.5,
    markets.several_factors: 4.8,
    markets.varying_exposure: 2.7,
    markets.one_factor: 6.5,
    networks.attachment: 5.2,
    networks.thinning: 2.5,
    networks.uneven_reciprocity: 2,
    networks.conversations: 4,
    networks.separate_fitness: 1.8,
}
"""The relative share of draws from each family: the prior behind the class probabilities."""

_ALWAYS_FADE = (
    *(copulas.gaussian, copulas.inverted_logistic),
    *(markets.light_factor, markets.light_volatility, markets.related_volatilities),
)
"""Their χ tends to zero, though in some draws too slowly for the class to be independent."""

_BY_NAME = {family.__name__.replace("_", "-"): family for family in _SHARES}
_CUMULATIVE = np.cumsum(list(_SHARES.values()))
FAMILIES = tuple(_BY_NAME)
"""The names of the mixture's families."""


def mixture(n: int, *, family: str | None = None, seed: int | Rng = 0) -> xr.DataArray:
    """Draw a pair of known class from a random family, with random parameters.

    These are the returns, counts and networks from which the class probabilities were learnt.

    Parameters
    ----------
    n : int
        The number of rows.
    family : str, optional
        One of `FAMILIES`, in place of a random one.
    seed : int or numpy.random.Generator
        Same seed, same draw.

    Returns
    -------
    xarray.DataArray
        Dimensions (observation, series). The attribute ``dependence`` is the class of the
        ``tail`` that the attributes name, ``fades`` is 1 if its χ tends to zero, however
        slowly, and ``family`` is the family.

    Examples
    --------
    >>> import tailgrid as tg
    >>> pair = tg.simulate.mixture(1000, family="gaussian")
    >>> pair.shape, pair.attrs["dependence"]
    ((1000, 2), 'independent')
    """
    if n < 2:
        raise TailgridError(f"n={n} must be 2 or more")
    if family is not None and family not in _BY_NAME:
        raise TailgridError(f"there is no family {family!r}; choose one of {', '.join(FAMILIES)}")
    rng = np.random.default_rng(seed)
    family = family or random_family(rng)
    pair, dependence = draw_from(family, rng, n)
    return xr.DataArray(
        pair.T,
        dims=("observation", "series"),
        coords={"series": ["x", "y"]},
        attrs={
            "family": family,
            "dependence": dependence.name.lower(),
            "tail": "upper",
            "fades": int(fades(family, dependence)),
        },
    )


def random_family(rng: Rng) -> str:
    """Choose a family by its share of the mixture."""
    return FAMILIES[int(np.searchsorted(_CUMULATIVE, rng.uniform(0, _CUMULATIVE[-1])))]


def draw_from(family: str, rng: Rng, n: int) -> Labelled:
    """Draw a pair (2, n) and its class, again and again until the class is not borderline."""
    while True:
        with suppress(BorderlineError):
            return _BY_NAME[family](rng, n)


def fades(family: str, dependence: Dependence) -> bool:
    """Whether the χ of a draw tends to zero, however slowly."""
    return dependence == Dependence.INDEPENDENT or _BY_NAME[family] in _ALWAYS_FADE


def roughened_draw(family: str, rng: Rng, n: int) -> Labelled:
    """Draw a pair (2, n) with one of the distortions of real data, and its class."""
    kind = rng.random()
    if kind < 0.3:
        pair, dependence = draw_from(family, rng, round(n * rng.uniform(1.2, 2.5)))
        return recording.active_rows(rng, pair, n), dependence
    if kind < 0.55:
        return recording.with_strays(rng, *draw_from(family, rng, n))
    if kind < 0.7 or _BY_NAME[family] in _ALWAYS_FADE:
        return recording.one_series_counted(rng, *draw_from(family, rng, n))
    # Mostly the second population has the same class, or nearly all would be weak.
    n_first, alike = round(n * rng.uniform(0.3, 0.7)), rng.random() < 0.6
    first = draw_from(family, rng, n_first)
    while True:
        other = random_family(rng)
        second = draw_from(other, rng, n - n_first)
        # Beside another population, a slowly fading χ might fall below the resolution.
        is_clear = fades(other, second[1]) == (second[1] == Dependence.INDEPENDENT)
        if is_clear and (second[1] == first[1] or not alike):
            return recording.two_populations(rng, first, second)
