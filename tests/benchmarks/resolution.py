"""Check that every family which the benchmarks label independent is so at the resolution."""

import numpy as np

from tailgrid.simulate import MODELS
from tailgrid.simulate.families.true_class import LEAST_CHI, LEVEL
from tests.benchmarks import designs
from tests.benchmarks.other_models import OTHER_MODELS
from tests.benchmarks.pages import markdown
from tests.benchmarks.timing import in_parallel
from tests.benchmarks.unseen import UNSEEN

ROWS, DRAWS = 1_000_000, 6


def chi_at_resolution(design, name):
    """Count χ at one in ten thousand, for several draws of a family's parameters."""
    k = round(LEVEL * ROWS)
    for seed in range(DRAWS):
        pair, _ = design(name, np.random.default_rng(seed), ROWS)
        yield np.intersect1d(*np.argpartition(-pair, k)[:, :k]).size / k


def row(title, design, names):
    found = {name: max(chi_at_resolution(design, name)) for name in names}
    worst = max(found, key=found.get)
    assert found[worst] < LEAST_CHI, f"{worst} must be labelled dependent"
    return {"families": title, "largest χ": found[worst], "of": worst}


def tables():
    def independent(families):
        return [name for name, (label, _) in families.items() if label == "independent"]

    models = [
        name for name, m in {**MODELS, **OTHER_MODELS}.items() if m.dependence == "independent"
    ]
    sets = [
        ("blind", designs.realistic, independent(designs.BLIND)),
        ("studied", designs.realistic, independent(designs.STUDIED)),
        ("varied", designs.unseen, independent(UNSEEN)),
        ("benchmark models", designs.benchmark, models),
        ("shared volatility", designs.shared_volatility, ["market"]),
    ]
    print(markdown(in_parallel(row, sets)))
    return []
