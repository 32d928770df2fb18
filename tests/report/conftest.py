import os
import shutil

import pytest

import tailgrid as tg
from tests.report.reader import Page

NO_BACKGROUND_TRAFFIC = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    found = map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])
    path = next(filter(None, found), None)
    if path is None:
        stop = pytest.fail if os.environ.get("TAILGRID_REQUIRE_CHROMIUM") == "1" else pytest.skip
        stop("Chromium is not on PATH, so the report cannot be opened")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=NO_BACKGROUND_TRAFFIC)


@pytest.fixture
def opened(browser, tmp_path):
    pages = []

    def write_and_open(result, screen="laptop", **options):
        tg.write_report(result, tmp_path / "report.html", **options)
        pages.append(Page(browser, tmp_path / "report.html", screen))
        return pages[-1]

    yield write_and_open
    for page in pages:
        page.check_fit_and_safety()
        page.page.close()
