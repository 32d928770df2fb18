"""Draw from the mixture, train the classifier and write its weights into the package."""

import argparse
import time
from pathlib import Path

import dask
import numpy as np

from tailgrid.stats.calibrated import classifier
from training.draws import Draws, summarised_draws
from training.fit import fit
from training.probe import probe_summaries

_ROUNDS_A_PART = 100


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--parts", type=int, default=200, help="of 4,800 pairs each")
    parser.add_argument("-o", "--output", type=Path, default=Path(str(classifier.WEIGHTS)))
    args = parser.parse_args()

    start = time.monotonic()
    job = dask.delayed(summarised_draws)
    parts = [job(args.seed, part, _ROUNDS_A_PART) for part in range(args.parts + 2)]
    *parts, first, second = dask.compute(*parts, scheduler="processes", chunksize=1)
    draws, fresh = Draws.joined(parts), Draws.joined([first, second])
    print(f"{draws.classes.size:,} summaries after {(time.monotonic() - start) / 60:.1f} minutes")

    arrays = fit(draws, args.seed)
    np.savez_compressed(args.output, probe=probe_summaries(), **arrays)
    probabilities, unfamiliar = classifier.from_arrays(arrays).probabilities(fresh.summaries.T)
    right = probabilities.argmax(axis=0) + 1 == fresh.classes
    print(
        f"On {right.size:,} fresh draws: {right.mean():.1%} right, a mean confidence of "
        f"{probabilities.max(axis=0).mean():.1%}, and {unfamiliar.mean():.2%} unfamiliar.\n"
        f"Wrote {args.output} after {(time.monotonic() - start) / 60:.1f} minutes."
    )


if __name__ == "__main__":
    main()
