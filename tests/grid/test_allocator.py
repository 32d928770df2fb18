import os
import platform
import subprocess
import sys

import pytest

SCRIPT = """
import resource
from tailgrid.grid.allocator import reusing_memory

def page_faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(50):
        b"x" * 2**22
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before
"""
COUNT = "print(page_faults(), reusing_memory(page_faults), page_faults())"
OPEN_A_CLIENT = """
import os
from distributed import Client

with Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
    assert "MALLOC_TRIM_THRESHOLD_" in os.environ
    print(*client.submit(lambda: (page_faults(), reusing_memory(page_faults))).result())
"""


pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the setting is glibc's"),
]


def test_a_task_reuses_freed_memory_and_restores_the_workers_setting():
    as_on_a_worker = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    line = [sys.executable, "-c", SCRIPT + COUNT]
    before, during, after = map(int, subprocess.check_output(line, env=as_on_a_worker).split())
    assert during < min(before, after) / 10


def test_opening_a_client_does_not_change_malloc_in_the_users_process():
    plain = {name: value for name, value in os.environ.items() if "MALLOC" not in name}
    line = [sys.executable, "-c", SCRIPT + OPEN_A_CLIENT + COUNT]
    slowed, in_a_task, _, _, after = map(int, subprocess.check_output(line, env=plain).split())
    assert max(in_a_task, after) < slowed / 10
