"""Models of known class: benchmark pairs, a market with planted groups, and growing networks."""

from tailgrid.simulate.attachment import preferential_attachment
from tailgrid.simulate.models import MODELS, Model, sample
from tailgrid.simulate.returns import garch_pair, market, planted_classes

__all__ = [
    "MODELS",
    "Model",
    "garch_pair",
    "market",
    "planted_classes",
    "preferential_attachment",
    "sample",
]
