"""python -m tests.store.archive saves results with this release, for later releases to load.

Each archive holds one result as Zarr and as netCDF, and its values and attributes as plain text.
"""

import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import tailgrid as tg


def returns():
    """Five series. One begins late, and one is too short to classify."""
    data = tg.simulate.market(5, 600, group_size=2)
    data[:200, 3] = data[:570, 4] = np.nan
    return data


def layers():
    edges = tg.simulate.preferential_attachment(2000, reciprocity=0.5)
    return tg.classify_layers(tg.degrees(edges.assign(part=edges.index % 2), by="part"))


RESULTS = {
    "calibrated": lambda: tg.classify(returns(), tail="lower"),
    "wang-resnick": lambda: tg.classify(returns(), method="wang-resnick", k=[30, 60]),
    "wang-resnick-auto": lambda: tg.classify(returns(), method="wang-resnick-auto", penalty=[1, 4]),
    "pairs": lambda: tg.classify(returns(), pairs=[("F1-1", "F1-2"), ("S1-2", "S1-1")]),
    "nearest": lambda: tg.nearest(returns(), 4),
    "windows": lambda: tg.classify(tg.rolling_windows(returns(), 300)),
    "layers": layers,
    "forecast": lambda: tg.forecast_chi(returns()[:, :4]),
}


def as_text(result):
    """Every value and label as CSV, and the attributes as JSON."""
    names = sorted({*result.variables} - {*result.dims})
    table = result.to_dataframe(sorted(result.dims))[names]
    plain = {name: np.asarray(value).tolist() for name, value in result.attrs.items()}
    attributes = json.dumps(plain, indent=1, sort_keys=True)
    return {"values.csv": table.to_csv(lineterminator="\n"), "attributes.json": attributes}


def write(result, archive):
    with TemporaryDirectory() as folder:
        for suffix in ("zarr", "nc"):
            tg.save(result, Path(folder, f"result.{suffix}"))
        for name, text in as_text(result.compute()).items():
            Path(folder, name).write_text(text, "utf-8")
        shutil.make_archive(archive, "zip", folder)


if __name__ == "__main__":
    # This fails if the release has its archives, since those must never be written again.
    (release := Path(__file__).with_name(tg.__version__)).mkdir()
    for name, make in RESULTS.items():
        write(make(), release / name)
