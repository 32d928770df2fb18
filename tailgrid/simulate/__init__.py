"""Models of known class: a broad mixture, benchmark pairs, a market, and growing networks."""

from tailgrid.simulate.attachment import preferential_attachment
from tailgrid.simulate.mixtures import FAMILIES, mixture
from tailgrid.simulate.models import MODELS, Model, sample
from tailgrid.simulate.returns import garch_pair, market, planted_classes

__all__ = [
    "FAMILIES",
    "MODELS",
    "Model",
    "garch_pair",
    "market",
    "mixture",
    "planted_classes",
    "preferential_attachment",
    "sample",
]
