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

print(page_faults(), reusing_memory(page_faults), page_faults())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the setting is glibc's")
def test_a_task_reuses_freed_memory_and_restores_the_workers_setting():
    as_on_a_worker = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    line = [sys.executable, "-c", SCRIPT]
    before, during, after = map(int, subprocess.check_output(line, env=as_on_a_worker).split())
    assert during < min(before, after) / 10
