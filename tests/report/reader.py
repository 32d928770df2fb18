"""A report in Chromium with no network, and what its reader can do there."""

import csv

import pandas as pd
import pytest

SCREENS = {
    "laptop": {"viewport": {"width": 1366, "height": 768}},
    "phone": {"viewport": {"width": 375, "height": 740}, "is_mobile": True, "has_touch": True},
}
each_screen = pytest.mark.parametrize("screen", SCREENS)

_FIND_CELL = """async ([x, y, right, lower]) => {
  const drawn = Bokeh.index.get_one(view.plot);
  await drawn.ready;
  await new Promise((done) => setTimeout(() => requestAnimationFrame(done), 100));
  const tick = (axis, name) => [...view.ticks[axis]].find(([, text]) => text === oneLine(name))[0];
  const across = drawn.frame.x_scale.compute(tick("columns", y) + right);
  const down = drawn.frame.y_scale.compute(tick("rows", x) - lower);
  const { left, top } = drawn.canvas_view.el.getBoundingClientRect();
  const color = drawn.canvas_view.primary.ctx.getImageData(across, down, 1, 1).data;
  return [left + across, top + down, [...color]];
}"""


class Page:
    def __init__(self, browser, path, screen):
        self.page, self.screen = browser.new_page(offline=True, **SCREENS[screen]), screen
        self.page.set_default_timeout(20_000)
        self.problems = []
        self.page.on("pageerror", self.problems.append)
        self.page.on("console", lambda m: m.type == "error" and self.problems.append(m.text))
        self.page.on("request", lambda r: r.url != path.as_uri() and self.problems.append(r.url))
        self.page.goto(path.as_uri())
        if self["#explorer"].count():
            self.page.wait_for_selector("body[data-ready]")

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def touch(self, x, y, right=0, lower=0):
        """Click a cell by the names on the axes, and give the colour that is drawn there."""
        self["#plot"].evaluate("plot => plot.scrollIntoView({block: 'center'})")
        left, top, color = self.page.evaluate(_FIND_CELL, [x, y, right, lower])
        (self.page.touchscreen.tap if self.screen == "phone" else self.page.mouse.click)(left, top)
        # Two quick clicks would count as a double one.
        self.page.wait_for_timeout(350)
        return "#" + bytes(color[:3]).hex()

    def shows(self, selector, text):
        self[selector].filter(has_text=text).wait_for()

    def rows(self, selector):
        script = "rows => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
        return self[f"{selector} tr:has(td)"].evaluate_all(script)

    def figures(self):
        return dict(self.rows("#pair details"))

    def download(self, selector):
        with self.page.expect_download() as pending:
            self[selector].click()
        with pending.value.path().open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
        return pd.DataFrame(rows, columns=header)

    def check_fit_and_safety(self):
        width = self.page.evaluate("document.documentElement.scrollWidth")
        assert width <= SCREENS[self.screen]["viewport"]["width"]
        assert self.page.evaluate("window.ran") is None
        assert self["img[src='x']"].count() == 0
        assert self.problems == []
