"""``tailgrid report``."""

import pytest

import tailgrid as tg
from tailgrid.cli import main
from tests.made import classified
from tests.report.made import findings


@pytest.fixture
def saved(tmp_path):
    tg.save(classified().isel(asset_x=slice(3), asset_y=slice(3)), tmp_path / "result.nc")
    return tmp_path / "result.nc"


def test_a_report_never_replaces_its_own_result(saved, tmp_path, capsys):
    before, link = saved.read_bytes(), tmp_path / "link.html"
    link.symlink_to(saved)
    assert main(["report", str(saved), "-o", str(link), "--overwrite"]) != 0
    assert "would replace the input" in capsys.readouterr().err
    assert link.read_bytes() == before


def test_a_result_at_a_url(saved, tmp_path, capsys):
    assert main(["report", saved.as_uri()]) != 0
    assert "-o NAME.html" in capsys.readouterr().err
    assert main(["report", saved.as_uri(), "-o", str(tmp_path / "report.html")]) == 0
    assert "3 series" in findings(tmp_path / "report.html")["Studied"]
