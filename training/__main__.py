"""Draw from the mixture, train the classifier and write its weights into the package."""

import argparse
import time
from pathlib import Path
from typing import Any

import dask
import numpy as np

from tailgrid.stats.calibrated.weights import WEIGHTS
from training.draws import Draws, summarised_draws
from training.fit import fit
from training.probe import probe_summaries

_ROUNDS_A_PART = 100


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--parts", type=int, default=64, help="of 4,800 pairs each")
    parser.add_argument("-o", "--output", type=Path, default=Path(str(WEIGHTS)))
    args = parser.parse_args()

    start, job = time.monotonic(), dask.delayed(summarised_draws)
    jobs = [
        [job(args.seed, part, _ROUNDS_A_PART, copulas=copulas) for part in range(count)]
        for copulas, count in [(False, args.parts), (True, 3 * args.parts // 8)]
    ]
    draws, copulas = map(Draws.joined, dask.compute(*jobs, scheduler="processes", chunksize=1))
    print(f"{draws.classes.size:,} summaries after {(time.monotonic() - start) / 60:.1f} minutes")

    arrays = fit(draws, copulas, args.seed) | {"probe": probe_summaries()}
    single: dict[str, Any] = {name: np.asarray(array, np.float32) for name, array in arrays.items()}
    np.savez_compressed(args.output, **single)
    print(f"Wrote {args.output} after {(time.monotonic() - start) / 60:.1f} minutes.")


if __name__ == "__main__":
    main()
