"""A run that was stopped under earlier code resumes, since its fingerprint is still the same."""

import json

import dask
import numpy as np
import pandas as pd
import pytest
from xarray.testing import assert_identical

import tailgrid as tg
from tests.helpers import table
from tests.store.test_resume import save_counting

OPTIONS = {"variables": ["chi", "n_obs"], "tile": 2}


def series():
    """Values that no random generator decides."""
    return table(np.arange(1200).reshape(300, 4) ** 2 % 1009 - 500.0)


def layers(own_nodes):
    """Forty layers, which is two batches."""
    i = np.arange(8000)
    first = own_nodes * 100 * (i % 40)
    edges = {"source": first + i**2 % 97, "target": first + i**3 % 89, "layer": i % 40}
    return tg.classify_layers(tg.degrees(pd.DataFrame(edges), by="layer"), k=[10, 20], **OPTIONS)


RESULTS = {
    "matrix": lambda: tg.classify(series(), **OPTIONS),
    "other": lambda: tg.classify(series()[:, :3], series(), **OPTIONS),
    "pairs": lambda: tg.classify(series(), pairs=[("s0", "s3")], k=[20, 30], **OPTIONS),
    "nearest": lambda: tg.nearest(series(), 2, min_overlap=0, **OPTIONS),
    "layers": lambda: layers(own_nodes=True),
    "long layers": lambda: layers(own_nodes=False),
}
# The digests of the outline and of the inputs, as commit 78a6a4b wrote them. Never renew them.
DIGESTS = {
    "matrix": [
        "11c380fe08278fdd28acffc17fc367e83d75d0af5bddf76584d2760a51eeca2f",
        "d149e83bf9bd4f7d78e2e0a5453908d8514c867dca425e5d5ac39044aaca8c2b",
    ],
    "other": [
        "7c7bd029adba801f6f0d7088898418be842ad5084ea3d563afb5e4197cb567b1",
        "923b6515be4bf3add0e94cbd82b3bcbf9f83d418d49d78952678a1c55fc621a3",
    ],
    "pairs": [
        "616c70874cd1389fc8b5c8985ab46a5f0975c2178a5427eae4f51deabb4dc79a",
        "5b58574f508d021a38ba39810d5d96a87e30e619b8fdea0677dc027633beebf4",
    ],
    "nearest": [
        "4619541d3a99a01bdcb09be34fd618205d735ed3a1a6e06d1597bbcaef5836f9",
        "10c5019a0b352cd639ccf1a5e3f5edec74e7e2b94d01f63532793754de72741f",
    ],
    "layers": [
        "b927b0dd1b06b91c7a51920303353f563cf1c65cdf44bcab200ee6324cddb4dc",
        "1d9d1be7613c4398871e3a0769aa90397f7d26131e6e6053b2f091c9bea6343c",
    ],
    "long layers": [
        "b927b0dd1b06b91c7a51920303353f563cf1c65cdf44bcab200ee6324cddb4dc",
        "aaa08936f6195979df04865a12b678111e7447672dbbff3ba1b7a15eab10873a",
    ],
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_run_that_earlier_code_stopped_resumes(name, tmp_path, monkeypatch):
    # Another release number or other weights rightly make another result.
    monkeypatch.setattr("tailgrid.grid.settings.__version__", "0.2.0")
    monkeypatch.setattr("tailgrid.grid.settings.weights_id", lambda: "weights")
    if name == "long layers":
        monkeypatch.setattr("tailgrid.networks.layers._BATCH_ROWS", 10)
    path, plan = tmp_path / "out.zarr", tmp_path / "out.zarr.partial" / "fingerprint"
    result = RESULTS[name]()
    with dask.config.set(scheduler="sync"), pytest.raises(KeyboardInterrupt):
        save_counting(result, path, stop_after=1)
    _, *rest = json.loads(plan.read_text())
    plan.write_text(json.dumps([[*DIGESTS[name], "earlier code"], *rest]))
    tg.save(result, path, resume=True)
    assert_identical(tg.load(path), result.compute())
