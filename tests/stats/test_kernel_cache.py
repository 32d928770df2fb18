"""The cache of machine code, on a small kernel. Each import of it stands for a new process."""

import errno
import importlib.util
import sys
import threading
from typing import NamedTuple

import locket
import numba
import pytest

from tailgrid.stats import kernel_cache, thresholds
from tailgrid.stats.kernel_digest import kernel_digest

SOURCE = """
from tailgrid.stats import thresholds
from tailgrid.stats.compiling import kernel, step

FACTOR = 2

@step
def scaled(x, power=1):
    return FACTOR * x**power

@kernel
def total(x):
    return scaled(x) + thresholds.MIN_EXTREMES + 100
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache" / "tailgrid"


@pytest.fixture
def imported(tmp_path, monkeypatch, caplog):
    def start(source=SOURCE):
        (tmp_path / "small.py").write_text(source)
        spec = importlib.util.spec_from_file_location("small", tmp_path / "small.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "small", module)
        exec(compile(source, spec.origin, "exec"), vars(module))
        kernel_cache.say_once.cache_clear()
        caplog.clear()
        return module.total

    return start


def digest(kernel, argument=1):
    return kernel_digest(kernel, (numba.typeof(argument),))


def locked_by_another(cache):
    (lock,) = cache.glob("*.lock")
    # Under another spelling of the path, it shares nothing with the cache's lock but the file.
    return locket.lock_file(str(lock))


def test_it_compiles_once_for_each_type_and_says_so_once(imported, caplog, cache):
    for said in (["compiling"], []):
        total = imported()
        assert (total(1), total(1.5)) == (107, 108)
        assert [message.split()[1] for message in caplog.messages] == said
    assert len(list(cache.glob("*.nbc"))) == 2


@pytest.mark.parametrize(
    "change",
    [("FACTOR = 2", "FACTOR = 3"), ("R * x", "R + x"), ("power=1", "power=2"), ("100", "101")],
    ids=["constant", "step", "default", "kernel"],
)
def test_an_entry_is_of_the_code_that_was_loaded(change, imported):
    old, new = imported(), imported(SOURCE.replace(*change))
    # Both compile only now, when the file holds the new code.
    assert old(3) == 111 != new(3)
    assert imported()(3) == 111
    assert imported(SOURCE.replace(*change))(3) == new(3)


def test_all_that_decides_the_machine_code_is_in_the_digest(imported, monkeypatch):
    total = imported()
    digests = [digest(total)]
    assert digest(imported("# A comment moves the lines.\n" + SOURCE)) == digests[0]
    digests.append(
        digest(
            imported(SOURCE.replace("import kernel, step", "import kernel, strict_step as step"))
        )
    )
    for fields in ("ab", "ba"):
        digests.append(digest(total, NamedTuple("Point", [(name, int) for name in fields])(1, 2)))
    for changed in [
        (thresholds, "MIN_EXTREMES", 6),
        (numba.config, "BOUNDSCHECK", 2),
        (numba, "__version__", "0"),
        (type(total.targetctx.codegen()), "magic_tuple", lambda _: "another processor"),
    ]:
        monkeypatch.setattr(*changed)
        digests.append(digest(total))
    assert len(set(digests)) == len(digests)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-9], lambda data: data.replace(b"total", b"tatol", 1)],
    ids=["emptied", "cut", "altered"],
)
def test_a_damaged_entry_is_made_again(damage, imported, cache, caplog):
    imported()(1)
    (entry,) = cache.glob("*.nbc")
    entry.write_bytes(damage(entry.read_bytes()))
    assert imported()(1) == 107
    assert ["damaged" in message for message in caplog.messages] == [True]
    assert (imported()(1), caplog.messages) == (107, [])


def test_a_disk_without_locks_still_keeps_it(imported, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    total = imported()
    assert (total(1), total(1.5)) == (107, 108)
    assert ["No locks" in message for message in caplog.messages] == [True, False]
    assert (imported()(1), caplog.messages) == (107, [])


def test_with_no_folder_at_all_it_says_so_once(imported, monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(kernel_cache, "_folders", lambda: [tmp_path / "small.py" / "in a file"])
    total = imported()
    assert (total(1), total(1.5)) == (107, 108)
    assert ["NUMBA_CACHE_DIR" in message for message in caplog.messages] == [True]


def test_a_folder_that_cannot_be_written_to_is_still_read(imported, monkeypatch, caplog):
    imported()(1)
    monkeypatch.setattr(kernel_cache, "_can_write_in", lambda _: False)
    assert (imported()(1), caplog.messages) == (107, [])


def test_a_reader_does_not_wait(imported, cache, caplog):
    imported()(1)
    with locked_by_another(cache):
        assert (imported()(1), caplog.messages) == (107, [])


def test_a_wait_is_announced_and_ends(imported, cache, caplog, monkeypatch):
    imported()(1)
    (entry,) = cache.glob("*.nbc")
    entry.unlink()
    monkeypatch.setattr(kernel_cache, "_LONGEST_WAIT_SECONDS", 0.5)
    with locked_by_another(cache):
        assert imported()(1) == 107
    assert [message.split()[1] for message in caplog.messages] == ["waiting", "compiling"]


def test_a_process_that_waits_loads_the_work_of_the_other(imported, cache, caplog):
    imported()(1)
    (entry,) = cache.glob("*.nbc")
    aside, total = entry.rename(cache / "aside"), imported()
    with locked_by_another(cache):
        waiting = threading.Thread(target=total, args=[1])
        waiting.start()
        while not caplog.messages and waiting.is_alive():
            waiting.join(0.01)
        aside.rename(entry)
        waiting.join()
    assert total(1) == 107
    assert [message.split()[1] for message in caplog.messages] == ["waiting"]
