"""Inputs and results at URLs: in fsspec's memory, and on an S3 mock that listens on loopback."""

import subprocess
import sys
from uuid import uuid4

import dask
import fsspec
import numpy as np
import pandas as pd
import pytest
from dask.callbacks import Callback
from xarray.testing import assert_identical

import tailgrid as tg
from tailgrid.cli import main
from tailgrid.store import locks
from tailgrid.store.paths import StorePath, store_path
from tests.processes import TAILGRID, started, wait_until
from tests.store.test_resume import TILES, result, save_counting

MOCK = """
import threading
from moto.server import ThreadedMotoServer

server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
threading.Event().wait()
"""


@pytest.fixture(scope="module")
def endpoint(tmp_path_factory):
    """Point this process, and all that it starts, at the mock and at nothing else."""
    pytest.importorskip("s3fs")
    pytest.importorskip("moto")
    nowhere = str(tmp_path_factory.mktemp("aws") / "absent")
    with pytest.MonkeyPatch.context() as patch:
        for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN", "AWS_ENDPOINT_URL_S3"):
            patch.delenv(name, raising=False)
        for name, value in {
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": nowhere,
            "AWS_SHARED_CREDENTIALS_FILE": nowhere,
        }.items():
            patch.setenv(name, value)
        with started(sys.executable, "-c", MOCK, stdout=subprocess.PIPE) as mock:
            url = f"http://127.0.0.1:{int(mock.stdout.readline())}"
            patch.setenv("AWS_ENDPOINT_URL", url)
            patch.setenv("FSSPEC_S3_ENDPOINT_URL", url)
            settings = {"endpoint_url": url, "key": "dummy", "secret": "dummy"}
            patch.setitem(fsspec.config.conf, "s3", settings)
            yield url


@pytest.fixture
def bucket(endpoint):
    name = uuid4().hex
    fsspec.filesystem("s3").mkdir(name)
    return f"s3://{name}"


@pytest.fixture(params=["memory", pytest.param("s3", marks=pytest.mark.slow)])
def folder(request):
    with dask.config.set(scheduler="sync"):
        if request.param == "s3":
            yield request.getfixturevalue("bucket")
        else:
            yield (url := f"memory://{uuid4().hex}")
            store_path(url).remove()


def few(**options):
    """Two variables only, since the mock is slow."""
    return result(**options)[["dependence", "n_obs"]]


@pytest.mark.parametrize("name", ["out.zarr", "out.nc", "out.csv", "out.parquet"])
def test_every_format_goes_to_a_url(name, folder):
    url, lazy = f"{folder}/{name}", few(tile=4)
    tg.save(lazy, url)
    with pytest.raises(tg.TailgridError, match="exists"):
        tg.save(lazy, url)
    assert store_path(folder).names() == [name]
    if name in ("out.zarr", "out.nc"):
        assert_identical(tg.load(url), lazy.compute())
        with tg.load(url, lazy=True) as opened:
            assert opened.n_obs.chunks
            assert_identical(opened, lazy.compute())
    else:
        with fsspec.open(url) as file:
            table = (pd.read_csv if name == "out.csv" else pd.read_parquet)(file)
        assert table.n_obs.tolist() == tg.to_frame(lazy).n_obs.tolist()


def test_a_run_resumes_and_the_old_result_stands_until_then(folder):
    url = f"{folder}/out.zarr"
    tg.save(few(seed=1, tile=1).isel(asset_x=[0]), url)
    with pytest.raises(KeyboardInterrupt):
        save_counting(few(), url, stop_after=4, overwrite=True)
    assert tg.load(url).attrs["seed"] == 1
    fs = store_path(url).fs
    chunk = min(fs.glob(f"{url}.partial/*/store/n_obs/*"))
    fs.pipe(chunk, fs.cat_file(chunk)[:-1])
    with pytest.warns(tg.TailgridWarning, match="1 damaged tile"):
        assert save_counting(few(), url, resume=True, overwrite=True) == TILES - 4 + 1
    assert_identical(tg.load(url), few().compute())
    assert "0.5" not in store_path(f"{url}/n_obs").names()
    assert save_counting(few(), url, resume=True) == 0
    assert store_path(folder).names() == ["out.zarr"]


def test_a_run_that_stops_while_it_copies_is_unfinished_and_computes_nothing_again(
    folder, monkeypatch
):
    url, copy = f"{folder}/out.zarr", StorePath.copy_to

    def copy_half(source, target, names):
        copy(source, target, names[::2])
        raise KeyboardInterrupt

    tg.save(few(seed=1, tile=6), url)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(StorePath, "copy_to", copy_half)
        tg.save(few(tile=3), url, overwrite=True)
    with pytest.raises(tg.TailgridError, match="unfinished"):
        tg.load(url)
    assert save_counting(few(tile=3), url, resume=True) == 0
    assert_identical(tg.load(url), few().compute())


def test_late_writes_of_a_superseded_run_never_reach_the_result(folder):
    url, fs = f"{folder}/out.zarr", store_path(folder).fs
    with pytest.raises(KeyboardInterrupt):
        save_counting(few(seed=1, tile=3, k=20), url, stop_after=3)
    late = fs.cat([path for path in fs.find(f"{url}.partial") if "fingerprint" not in path])
    with Callback(posttask=lambda key, *_: "tile" in str(key) and fs.pipe(late)):
        tg.save(few(tile=3).assign(n_obs=lambda r: r.n_obs + 1), url, overwrite=True)
    assert (tg.load(url).n_obs == few().n_obs + 1).all()


def test_a_live_run_at_a_url_is_not_replaced(folder):
    with (
        locks.locked(store_path(f"{folder}/out.zarr")),
        pytest.raises(tg.TailgridError, match="another run is writing"),
    ):
        tg.save(few(), f"{folder}/out.zarr", overwrite=True)


@pytest.mark.slow
def test_what_is_not_there_is_explained(bucket):
    with pytest.raises(tg.TailgridError, match="no such file"):
        tg.load(f"{bucket}/absent.zarr")
    with pytest.raises(tg.TailgridError, match="bucket"):
        tg.save(few(), f"{bucket}-absent/out.zarr")
    assert not fsspec.filesystem("s3").exists(f"{bucket}-absent")


@pytest.mark.slow
def test_a_command_with_workers_reads_from_s3_is_killed_and_resumes_there(bucket, tmp_path, capsys):
    prices = 100 * np.exp(tg.simulate.market(6, 500).cumsum("time"))
    prices.to_pandas().to_csv(tmp_path / "prices.csv")
    fs, url = store_path(bucket).fs, f"{bucket}/out.zarr"
    fs.put_file(tmp_path / "prices.csv", f"{bucket}/in/prices.csv")
    line = [*TAILGRID, "screen", f"{bucket}/in/*.csv", "--tile", "2", "--workers", "1", "-o", url]
    with started(*line) as command:
        wait_until(lambda: fs.glob(f"{url}.partial/*/done/*"), command)
    with pytest.raises(tg.TailgridError, match="unfinished"):
        tg.load(url)
    done = subprocess.run([*line, "--resume"], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    expected = tg.classify(tg.log_returns(tg.read_table(tmp_path / "prices.csv")))
    assert_identical(tg.load(url), expected.compute())
    assert main(["report", url, "-o", str(tmp_path / "report.html")]) == 0
    assert main(["screen", f"{bucket}/in", "-o", f"{bucket}/in/prices.csv", "--overwrite"]) == 1
    assert "would replace the input" in capsys.readouterr().err


@pytest.mark.slow
def test_workers_read_edges_from_s3(bucket, tmp_path):
    edges = tg.simulate.preferential_attachment(3000, reciprocity=0.5)
    half, fs = len(edges) // 2, store_path(bucket).fs
    for name, part in [("a", edges[:half]), ("b", edges[half:])]:
        fs.pipe(f"{bucket}/edges/{name}.csv", part.to_csv(index=False).encode())
    line = [*TAILGRID, "network", f"{bucket}/edges", "--workers", "1", "-o", f"{bucket}/out.nc"]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert tg.load(f"{bucket}/out.nc").chi.values.tolist() == (
        tg.classify(tg.degrees(edges)).chi.values.tolist()
    )
