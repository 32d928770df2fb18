"""The page's search opens what was meant, or asks."""

import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tests.made import random_classes, written
from tests.report.reader import each_screen

pytestmark = pytest.mark.slow

COMPANIES = {
    "XOM": "ExxonMobil",
    "TMUS": "T-Mobile US",
    "JPM": "JPMorgan Chase",
    "MS": "Morgan Stanley",
    "BAC": "Bank of America",
    "KO": "Coca-Cola Company (The)",
    "COKE": "Coca-Cola Consolidated",
    "JNJ": "Johnson & Johnson",
    "JCI": "Johnson Controls",
    "TSLA": "Tesla, Inc.",
    "AAPL": "Apple Inc.",
    "GOOG": "Alphabet Inc. (Class C)",
    "GOOGL": "Alphabet Inc. (Class A)",
    "BRK-B": "Berkshire Hathaway",
    "EL": "Estée Lauder Companies (The)",
    "C": "Citigroup",
    "F": "Ford Motor Company",
    "CF": "CF Industries",
    "HIG": "Hartford (The)",
    "V": "Visa Inc.",
    "J": "Jacobs Solutions",
    "VST": "Vistra Corp.",
    "7203": "トヨタ自動車",
}
SURE = {
    "Exxon Mobil": "XOM",
    "JP Morgan": "JPM",
    "J.P. Morgan Chase & Co.": "JPM",
    "Coca Cola": "KO",
    "JPM and BAC": "JPM BAC",
    "bac vs. jpm": "BAC JPM",
    "jpm bac": "JPM BAC",
    "JPM, BAC, and C": "JPM BAC C",
    "JP Morgan Bank of America": "JPM BAC",
    "Johnson and Johnson & Ford": "JNJ F",
    "Tesla, Inc., Apple": "TSLA AAPL",
    "estee lauder": "EL",
    "brk.b": "BRK-B",
    "$JPM $XOM": "JPM XOM",
    "C, F": "C F",
    "C F": "C F",
    "C F MS": "C F MS",
    "energy": "XOM VST",
    "トヨタ自動車": "7203",
}
IN_DOUBT = {
    "Morgan": "JPM MS",
    "Alphabet": "GOOG GOOGL",
    "Johnson": "JNJ JCI",
    "AA": "AAPL",
    "Ford Tesla": "F, TSLA F TSLA",
    "JPM v XOM": "JPM, XOM JPM, V, XOM JPM XOM",
    "J & J": "JNJ",
    "Citibank": "C",
    "JPM/BAC": "JPM, BAC JPM BAC",
    "Vistra Energy": "VST Energy",
    "JPM and Shell": "",
    "Apple Hospitality": "AAPL",
}
_CHOSEN = "state.chosen.map(({label}) => label)"
_OFFERED = "all => all.map((offer) => offer.firstChild.textContent)"


def companies():
    result = written(random_classes(len(COMPANIES), 0, (0, 0.3, 0.7, 0, 0)), list(COMPANIES))
    groups = ["Energy" if label in ("XOM", "VST") else "Other" for label in COMPANIES]
    for side, dim in zip("xy", result.dependence.dims, strict=True):
        texts = {"name": list(COMPANIES.values()), "group": groups}
        result = result.assign_coords({f"{name}_{side}": (dim, v) for name, v in texts.items()})
    return result


@each_screen
def test_whole_names_come_first_and_doubt_opens_no_pair(opened, screen):
    page = opened(companies(), screen)
    for typed, labels in SURE.items():
        page["#search"].fill(typed)
        assert page.page.evaluate(_CHOSEN) == labels.split(), typed
        if labels.count(" ") == 1:
            assert page["#pair h3"].inner_text() == labels.replace(" ", " and ")
    for typed, offers in IN_DOUBT.items():
        page["#search"].fill(typed)
        assert " ".join(page[".offers button"].evaluate_all(_OFFERED)) == offers, typed
        assert page["#found .notice"].count() == 1
        assert page["#pair"].is_hidden()

    page["#search"].fill("Morgan and Alphabet")
    page[".offers button"].filter(has_text="Stanley").click()
    assert page["#pair"].is_hidden()
    page[".offers button"].first.click()
    assert page["#search"].input_value() == "MS and GOOG"
    assert page["#pair h3"].inner_text() == "MS and GOOG"
    page["#reset"].click()
    assert page["#pair h3"].inner_text() == "MS and GOOG"

    page["#search"].fill("JPM and Energy")
    assert {row[0] for row in page.rows("#found")} == {"JPM and XOM", "JPM and VST"}


def test_every_company_of_the_s_and_p_500_is_found_by_its_name_and_its_ticker(opened, shared_data):
    listing = shared_data / "prices" / "sp500_constituents.csv"
    names = pd.read_csv(listing, index_col=0, keep_default_na=False)["Security"]
    values = np.random.default_rng(0).standard_t(3, (200, len(names)))
    data = tg.add_groups(pd.DataFrame(values, columns=names.index), listing)
    data = tg.add_groups(data, listing, "Security", name="name")
    page = opened(tg.classify(data, variables=["dependence", "confidence"], n_boot=20))
    read = (
        "all => all.map((text) => readSearch(text).flatMap(({sure}) => sure?.map((e) => e.text)))"
    )
    for typed in (names, names.index.str.lower(), names.str.upper().str.replace("-", " ")):
        assert page.page.evaluate(read, list(typed)) == [[label] for label in names.index]
    others = np.roll(names.index, 7)
    both = [f"{name} and {other}" for name, other in zip(names, names[others], strict=True)]
    assert page.page.evaluate(read, both) == np.transpose([names.index, others]).tolist()
