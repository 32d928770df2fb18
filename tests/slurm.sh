#!/usr/bin/env bash
# Run the two SLURM recipes of docs/clusters.md on a real SLURM of one node. Not part of CI.
# It needs root, Debian's slurmctld, slurmd, slurm-client, munge and iproute2, and a Python on PATH
# with tailgrid and dask-jobqueue. All runs in a network namespace that has only loopback.
set -euo pipefail
if [ "${1:-}" != --inside ]; then
    exec unshare -n -u bash "$0" --inside
fi
page=$(realpath "$(dirname "$0")/../docs/clusters.md")
dir=$(mktemp -d)
chmod 755 "$dir"
cd "$dir"

fail() {
    tail -n 30 ./*.out ./*.log >&2 || true
    echo "FAILED: $1" >&2
    exit 1
}
wait_for() {
    for _ in $(seq 1200); do
        if eval "$1"; then return; fi
        sleep 0.25
    done
    fail "waited five minutes for: $1"
}
recipe() {
    sed -n '/^## How do I run on SLURM/,/^## How do I run on S3/p' "$page" |
        sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/p" | grep -v '^```'
}
listeners() { ss -Hltnp | grep -v -e slurm -e srun || true; }
require_loopback() {
    [ -n "$1" ] || fail "the run ended before it wrote a tile"
    if awk '{print $4}' <<<"$1" | grep -qv '^127\.'; then fail "it listened everywhere: $1"; fi
}
tiles() { find "$1.partial/done" -type f 2>/dev/null | wc -l; }
queue_is_empty() { [ -z "$(squeue -h)" ]; }

ip link set lo up
hostname localhost
# Name look-up fails on a machine whose only address is 127.0.0.1.
ip addr add 127.0.0.2/8 dev lo

mkdir state spool
export SLURM_CONF=$dir/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
SlurmdUser=root
AuthType=auth/munge
AuthInfo=socket=$dir/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
ReturnToService=2
SlurmdParameters=config_overrides
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF

stop() {
    timeout 20 scancel --partition main || true
    for _ in $(seq 40); do
        if [ -z "$(timeout 5 squeue -h)" ]; then break; fi
        sleep 1
    done
    kill $(jobs -p)
    wait
    rm -rf "$dir"
}
trap stop EXIT
mungekey -c -k munge.key
munged -F --key-file "$dir/munge.key" --socket "$dir/munge.sock" --pid-file "$dir/munged.pid" \
    --seed-file "$dir/munged.seed" 2>munged.log &
wait_for '[ -S munge.sock ]'
slurmctld -D -c >/dev/null 2>&1 &
slurmd -D -N localhost >/dev/null 2>&1 &
wait_for '[ "$(sinfo -h -o %t 2>/dev/null)" = idle ]'
sinfo --version

python - <<'PYTHON'
import numpy as np

import tailgrid as tg

prices = 100 * np.exp(tg.simulate.market(320, 880).cumsum("time"))
prices.to_pandas().to_parquet("prices.parquet")
PYTHON

echo "== sbatch, cancelled in mid-run"
recipe sh >job.sh
job=$(sbatch --parsable --ntasks=2 job.sh)
wait_for '[ "$(tiles classes.zarr)" -ge 1 ] || queue_is_empty'
open=$(listeners)
scancel "$job"
wait_for queue_is_empty
require_loopback "$open"
[ ! -e classes.zarr ] || fail "it finished before it was cancelled"
[ -z "$(listeners)" ] || fail "a process outlived the cancelled job"
echo "$(tiles classes.zarr) tiles were finished"

echo "== sbatch again"
sbatch --wait --ntasks=2 job.sh || fail "the job failed"
[ -z "$(listeners)" ] || fail "a process outlived the job"

echo "== dask-jobqueue"
recipe py >queued.py
timeout 600 python queued.py &
script=$!
wait_for '[ "$(tiles queued.zarr)" -ge 1 ] || ! kill -0 $script'
require_loopback "$(listeners)"
wait $script || fail "the script failed"
wait_for queue_is_empty

python - <<'PYTHON'
from xarray.testing import assert_identical

import tailgrid as tg

expected = tg.classify(tg.log_returns(tg.read_table("prices.parquet"))).compute()
for name in ("classes.zarr", "queued.zarr"):
    assert_identical(tg.load(name), expected)
print("Both results are identical to that of a local run.")
PYTHON
