"""A mutated file gives a result or a TailgridError, the same by the quick path as the careful."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.io.fuzzing.samples import SAMPLES
from tests.io.fuzzing.trials import FOLDERS, attempt, write_sample

QUICK = {"read_table": 60, "read_holdings": 30, "add_groups": 15, "read_edges": 15, FOLDERS: 20}
LONG = {
    "read_table": 1200,
    "read_holdings": 400,
    "add_groups": 200,
    "read_edges": 350,
    FOLDERS: 450,
}


def run_capped(folder, seeds):
    """Run the trials with each reader's seeds in a child process, and give a report on each."""
    ranges = [f"{reader}:{own.start}:{own.stop}" for reader, own in seeds.items()]
    child = subprocess.run(
        [sys.executable, "-m", "tests.io.fuzzing", folder, *ranges],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    printed = [json.loads(line) for line in child.stdout.splitlines()]
    if len(printed) % 2:
        printed.append({"fault": f"A hang or a crash:\n{child.stderr}"})
    else:
        assert child.returncode == 0, child.stderr
    return [name | report for name, report in zip(printed[::2], printed[1::2], strict=True)]


def described(trial):
    reader, seed = trial["reader"], trial["seed"]
    return (
        f"{reader}, seed {seed}, sample {trial['sample']!r}, options {trial['options']}\n"
        f"Replay: python -m tests.io.fuzzing FOLDER {reader}:{seed}:{seed + 1}\n{trial['fault']}"
    )


@pytest.mark.parametrize("reader", SAMPLES)
def test_every_sample_is_sound(reader, tmp_path):
    for number, (name, sample) in enumerate(SAMPLES[reader].items()):
        outcome = attempt(reader, write_sample(sample, tmp_path / str(number)), sample.options)
        assert (outcome.error, outcome.fault) == (None, None), name


@pytest.mark.skipif(sys.platform == "win32", reason="the cap on memory needs POSIX")
@pytest.mark.parametrize(
    ("first_seed", "counts"),
    [
        pytest.param(0, QUICK, id="quick"),
        pytest.param(100, LONG, id="long", marks=pytest.mark.slow),
    ],
)
def test_mutated_files(first_seed, counts, tmp_path):
    seeds = {reader: range(first_seed, first_seed + count) for reader, count in counts.items()}
    trials = run_capped(tmp_path, seeds)
    if faults := [described(trial) for trial in trials if trial["fault"]]:
        pytest.fail(f"{len(faults)} faults:\n\n" + "\n\n".join(faults[:5]), pytrace=False)

    # Files that are all refused at once would prove little.
    for reader, count in counts.items():
        assert sum(t["is_read"] for t in trials if t["reader"] == reader) >= count / 6, reader
    folders = [trial for trial in trials if trial["reader"] == FOLDERS]
    assert sum(trial["n_quick"] > 0 for trial in folders) >= len(folders) / 3
    assert sum(trial["n_quick_mutated"] > 0 for trial in folders) >= len(folders) / 10
