"""Draw the manual's pictures. It makes no table."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, contextmanager
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

import tailgrid as tg
from tailgrid.plot.style import FAINT, X_COLOR
from tests import tutorials
from tests.benchmarks.pages import DOCS
from tests.benchmarks.stocks import sp500_returns
from tests.conftest import SHARED_DATA
from tests.notebooks import with_few_colours
from tests.report.conftest import NO_BACKGROUND_TRAFFIC

ROWS, EXTREMES = 4000, 150
TILES_IN_VIEW = 30


def keep(figure, name, dpi=110):
    png = BytesIO()
    figure.savefig(png, dpi=dpi)
    plt.close(figure)
    (DOCS / "images" / f"{name}.png").write_bytes(with_few_colours(png.getvalue()))


def four_classes():
    rng = np.random.default_rng(0)
    shock, first, second = np.abs(rng.standard_t(3, (3, ROWS)))
    noise = 0.15 * np.abs(rng.standard_normal((2, ROWS)))

    def shared_out(least, most):
        angle = rng.uniform(least, most, ROWS) * np.pi / 2
        return shock * np.stack([np.cos(angle), np.sin(angle)]) + noise

    pairs = {
        "full: on one line": shared_out(0.5, 0.5),
        "strong: in a wedge": shared_out(0.27, 0.73),
        "weak: anywhere": shared_out(0, 1),
        "independent: along the axes": np.stack([first, second]),
    }
    figure, panels = plt.subplots(1, 4, figsize=(10, 2.8), layout="constrained")
    for axes, (title, pair) in zip(panels, pairs.items(), strict=True):
        by_size = pair[:, np.argsort(np.hypot(*pair))]
        axes.plot(*by_size[:, :-EXTREMES], ".", color=FAINT, markersize=2)
        axes.plot(*by_size[:, -EXTREMES:], ".", color=X_COLOR, markersize=5)
        reach = np.array([-0.02, 1.05]) * pair.max()
        axes.set(title=title, xlim=reach, ylim=reach, xticks=[], yticks=[], aspect="equal")
        axes.set(xlabel="first series", ylabel="second series")
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def choosing_k():
    returns = tg.simulate.market(12)
    x, y = returns.sel(asset="S1-1"), returns.sel(asset="S1-2")
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    tg.plot.hill(x, y, ax=left)
    tg.plot.across_k(x, y, ax=right)
    return figure


@contextmanager
def screenshot(name, height):
    """Yield a browser's page, and keep a picture of how it ends up."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=NO_BACKGROUND_TRAFFIC
        )
        page = browser.new_page(viewport={"width": 1200, "height": height})
        yield page
        (DOCS / "images" / f"{name}.png").write_bytes(with_few_colours(page.screenshot()))


def open_report(page, path):
    page.goto(path.as_uri())
    # The scripts fill this table, and hide the links to empty sections.
    page.wait_for_selector("#top table")


def report_picture(result, returns):
    """The first screen of the report, for the README."""
    with TemporaryDirectory() as folder, screenshot("report", 455) as page:
        tg.write_report(result, path := Path(folder, "report.html"), data=returns)
        open_report(page, path)


def portfolio_report():
    with TemporaryDirectory() as folder, chdir(folder):
        exec("\n".join(step["code"] for step in tutorials.steps("portfolio")), {})
        with screenshot("portfolio-report", 500) as page:
            open_report(page, Path(folder, "tutorial-book.html"))


def tiles_saved(client):
    return sum("save-tile" in str(task["key"]) for task in client.get_task_stream())


def cluster_dashboard():
    """The dashboard while the tutorial's plan is being saved."""
    codes = [step["code"] for step in tutorials.steps("cluster")]
    (saving,) = (i for i, code in enumerate(codes) if "tg.save" in code)
    with TemporaryDirectory() as folder, chdir(folder), ThreadPoolExecutor() as pool:
        exec("\n".join(codes[:saving]), names := {})
        with names["client"] as client:
            with screenshot("cluster-dashboard", 800) as page:
                page.goto(client.dashboard_link, wait_until="networkidle")
                run = pool.submit(exec, codes[saving], names)
                while not run.done() and tiles_saved(client) < TILES_IN_VIEW:
                    page.wait_for_timeout(100)
            run.result()


def tables():
    keep(four_classes(), "classes")
    keep(choosing_k(), "choosing-k")
    portfolio_report()
    cluster_dashboard()
    if SHARED_DATA.is_dir():
        sectors = SHARED_DATA / "prices/sp500_constituents.csv"
        returns = tg.add_groups(sp500_returns().drop_vars("group"), sectors, "GICS Sector")
        result = tg.classify(returns, tail="lower").compute()
        keep(tg.plot.matrix(result).figure, "sp500-classes", dpi=90)
        report_picture(result, returns)
    return []
