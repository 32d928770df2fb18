"""Calls of `write_report` that the releases accepted, though their results are unusual."""

import pandas as pd
import pytest
import xarray as xr

import tailgrid as tg

EDGES = tg.simulate.preferential_attachment(1000, reciprocity=0.5)


@pytest.fixture
def degrees():
    return tg.degrees(EDGES).compute()


def page(result, folder, **options):
    tg.write_report(result, folder / "page.html", overwrite=True, **options)
    return (folder / "page.html").read_text("utf-8")


def test_data_that_serve_only_the_models_need_not_hold_the_pair(degrees, tmp_path):
    result = tg.classify(degrees.assign_coords(degree=["a", "b"]))
    models = tg.compare_models(EDGES, n_simulations=20, progress=False)
    assert "Models of growth" in page(result, tmp_path, data=degrees, models=models)
    with pytest.raises(tg.TailgridError, match="must hold the series of the result, a and b"):
        page(result, tmp_path, data=degrees)


def test_results_joined_along_k_may_be_labelled_with_text(degrees, tmp_path):
    parts = [tg.classify_layers(degrees, k=k).compute() for k in (None, "min-distance")]
    joined = xr.concat(parts, pd.Index(["usual", "min-distance"], name="k"))
    assert "Class, k = usual" in page(joined, tmp_path)


def test_a_result_that_lost_an_attribute_has_a_page_without_the_paragraph(degrees, tmp_path):
    result = tg.classify(degrees).compute()
    assert 'id="method"' in page(result, tmp_path)
    del result.attrs["n_boot"]
    assert 'id="method"' not in page(result, tmp_path)
