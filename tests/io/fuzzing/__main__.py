"""Run trials under caps on time and memory, and print two lines of JSON for each.

    python -m tests.io.fuzzing FOLDER READER:START:STOP...

A trial's files stay in FOLDER if it fails. Its first line comes before the reading, so that it
also names a trial that hangs or crashes.
"""

import faulthandler
import json
import resource
import shutil
import sys
from pathlib import Path

import dask

from tests.io.fuzzing.trials import make_trial

MOST_BYTES = 3 * 2**30
MOST_SECONDS = 30
"""A thousand times what a trial takes, so that only a hang comes near it."""


def main(folder, *ranges):
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    faulthandler.enable()
    # The stack of each thread counts toward the cap.
    dask.config.set(num_workers=2)
    for reader, start, stop in (each.split(":") for each in ranges):
        for seed in range(int(start), int(stop)):
            files = Path(folder, f"{reader}-{seed}")
            shutil.rmtree(files, ignore_errors=True)
            trial = make_trial(reader, seed, files)
            name = {"reader": reader, "seed": seed, "sample": trial.sample}
            print(json.dumps(name | {"options": trial.options}), flush=True)
            faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
            report = trial.run()
            faulthandler.cancel_dump_traceback_later()
            print(json.dumps(report), flush=True)
            if not report["fault"]:
                shutil.rmtree(files)


if __name__ == "__main__":
    main(*sys.argv[1:])
