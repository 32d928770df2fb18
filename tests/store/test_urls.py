"""Inputs and results at URLs: in fsspec's memory, and on an S3 mock that listens on loopback."""

import json
import subprocess
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from uuid import uuid4

import dask
import fsspec
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback
from xarray.testing import assert_identical

import tailgrid as tg
from tailgrid.cli import main
from tailgrid.store import locks
from tailgrid.store.draft import Draft
from tailgrid.store.paths import store_path
from tests.helpers import awkward
from tests.processes import TAILGRID, started, wait_until
from tests.store.test_resume import TILES, result, save_counting

# The mock logs each request to the file that it is given. While a file "get-only" lies beside
# that, it answers as S3 does to someone who may only get objects.
MOCK = """
import logging, pathlib, sys
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug import Request, Response, serving

moto, log = DomainDispatcherApplication(create_backend_app), pathlib.Path(sys.argv[1])

@Request.application
def app(request):
    with log.open("a") as file:
        print(request.method, request.full_path, file=file)
    if not log.with_name("get-only").exists():
        return moto
    if request.method in ("GET", "HEAD") and "/" in request.path.strip("/"):
        if (answer := Response.from_app(moto, request.environ)).status_code != 404:
            return answer
    return Response("<Error><Code>AccessDenied</Code><Message>Denied</Message></Error>", 403)

logging.disable()
server = serving.make_server("127.0.0.1", 0, app, threaded=True)
print(server.port, flush=True)
server.serve_forever()
"""


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("mock") / "requests"


@pytest.fixture(scope="module")
def endpoint(tmp_path_factory, log):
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
        with started(sys.executable, "-c", MOCK, log, stdout=subprocess.PIPE) as mock:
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
    chunk = min(fs.glob(f"{url}.partial/*/done/*"))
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
    url, unpack = f"{folder}/out.zarr", Draft.unpack

    def unpack_one(*args):
        unpack(*args)
        raise KeyboardInterrupt

    tg.save(few(seed=1, tile=6), url)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Draft, "unpack", unpack_one)
        tg.save(few(tile=3), url, overwrite=True)
    with pytest.raises(tg.TailgridError, match="unfinished"):
        tg.load(url)
    assert save_counting(few(tile=3), url, resume=True) == 0
    assert_identical(tg.load(url), few().compute())


def test_a_chunk_that_the_server_loses_is_noticed_before_the_store_opens(folder):
    url = f"{folder}/out.zarr"
    lose = Callback(posttask=lambda *_: store_path(f"{url}/n_obs/0.0").remove())
    with lose, pytest.raises(tg.TailgridError, match="not what was written"):
        tg.save(few(tile=6), url)
    with pytest.raises(tg.TailgridError, match="unfinished"):
        tg.load(url)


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
def test_a_save_takes_few_more_requests_than_the_store_has_objects(bucket, log):
    log.write_text("")
    tg.save(tg.classify(tg.simulate.market(4, 500)), f"{bucket}/out.zarr")
    requests = len(log.read_text().splitlines())
    assert requests < len(store_path(bucket).fs.find(bucket)) + 100


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.zarr", "out.nc"])
def test_the_right_to_get_objects_is_enough_to_load(name, bucket, log, request):
    tg.save(few(tile=3), f"{bucket}/{name}")
    log.with_name("get-only").touch()
    request.addfinalizer(log.with_name("get-only").unlink)
    assert_identical(tg.load(f"{bucket}/{name}"), few().compute())
    with pytest.raises(tg.TailgridError, match="cannot read"):
        tg.load(f"{bucket}/absent-{name}")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.zarr", "out.nc"])
def test_a_bucket_that_denies_deletes_blocks_no_later_save(name, bucket):
    url, fs, bare = f"{bucket}/{name}", store_path(bucket).fs, bucket.removeprefix("s3://")
    rule = {"Effect": "Deny", "Principal": "*", "Action": "s3:DeleteObject"}
    policy = {"Statement": [rule | {"Resource": f"arn:aws:s3:::{bare}/*"}]}
    fs.call_s3("put_bucket_policy", Bucket=bare, Policy=json.dumps(policy))
    for lazy, overwrite in [(few(tile=3, k=20), False), (few(tile=6)[["n_obs"]], True)]:
        with pytest.warns(tg.TailgridWarning, match="partial could not be deleted"):
            tg.save(lazy, url, overwrite=overwrite)
        assert_identical(tg.load(url), lazy.compute())
    with pytest.raises(tg.TailgridError, match="exists"):
        tg.save(few(), url)


@pytest.mark.slow
def test_a_web_server_without_listings_is_enough_to_load(tmp_path):
    class FilesOnly(SimpleHTTPRequestHandler):
        def list_directory(self, path):
            self.send_error(403)

    tg.save(few(), tmp_path / "out.zarr")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(FilesOnly, directory=tmp_path)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/out.zarr"
        assert_identical(tg.load(url), few().compute())
        (tmp_path / "out.zarr/n_obs/1.1").unlink()
        with pytest.raises(tg.TailgridError, match="lost parts of 'n_obs'"):
            tg.load(url)
        server.shutdown()


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["zarr", "h5netcdf"])
def test_an_input_on_s3_is_never_replaced(engine, bucket, tmp_path):
    data = awkward().to_dataset(name="returns")
    if engine == "zarr":
        data.to_zarr(url := f"{bucket}/in.zarr", zarr_format=2)
    else:
        data.to_netcdf(tmp_path / "in.nc", engine=engine)
        store_path(bucket).fs.put_file(tmp_path / "in.nc", url := f"{bucket}/in.nc")
    with xr.open_dataset(url, engine=engine, chunks={}) as opened:
        with pytest.raises(tg.TailgridError, match="is the input"):
            tg.save(tg.classify(opened.returns), url, overwrite=True)
        assert_identical(opened.compute(), data)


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
