"""A result with every kind of cell, and ways to read a report without a browser."""

import html
import json
import re

import numpy as np

from tests.made import written

HOSTILE = [
    "<img src=x onerror='window.ran=1'>",
    "</script><script>window.ran=1</script>",
    r"$$\frac{1}{2}$$ ${title} {{ 7*7 }}",
    '=HYPERLINK("x"),<b>&amp;;+1',
]


def three_doubts():
    """a–b is weak but may be strong, a–c is full in opposite directions, b–c is independent."""

    def square(diagonal, ab, ac, bc):
        return np.array([[diagonal, ab, ac], [ab, diagonal, bc], [ac, bc, diagonal]])

    return written(
        square(4, 2, 4, 1),
        chi=square(1, 0.4, 0.9, 0.05),
        confidence=square(1, 0.899, 0.95, 0.9),
        prob_independent=square(0, 0.001, 0, 0.9),
        prob_weak=square(0, 0.899, 0, 0.1),
        prob_strong=square(0, 0.1, 0.05, 0),
        prob_full=square(1, 0, 0.95, 0),
        same_sign=square(1, 0.9, 0, 0.2),
        dependence_by_tests=square(4, 1, 4, 1),
    ).assign_attrs(decide="probability")


def embedded(path, name):
    return json.loads(re.search(f'id="json-{name}">(.*?)</script>', path.read_text("utf-8"))[1])


def findings(path):
    """Read the findings as a viewer that runs no script shows them."""
    listing = re.search(r'<dl id="findings".*?</dl>', path.read_text("utf-8"), re.DOTALL)[0]
    found = re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", listing, re.DOTALL)
    differences = re.findall('<p id="differences">(.*?)</p>', path.read_text("utf-8"))
    found += [("Differences", text) for text in differences]
    return {heading: html.unescape(text) for heading, text in found}
