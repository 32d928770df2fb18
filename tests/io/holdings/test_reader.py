import pandas as pd
import pytest

import tailgrid as tg
from tailgrid.io.holdings.reader import as_weights, read_holdings

LABELS = pd.Index(["AAPL", "BRK-B", "KO", "KEY", "=A1"])
BOOK = {"AAPL": 0.7, "BRK-B": 0.5, "KO": -0.2}


@pytest.fixture
def read(tmp_path):
    def weights(text, encoding="utf-8"):
        (tmp_path / "book.csv").write_text(text, encoding)
        return as_weights(tmp_path / "book.csv", LABELS).to_dict()

    return weights


@pytest.mark.parametrize(
    "text",
    [
        "ticker,weight\nAAPL,0.7\nBRK-B,0.5\nKO,-0.2\n",
        "AAPL,.7\nBRK-B,.5\nKO,-.2",
        "aapl\t70%\nbrk.b\t50 %\n ko \t(20%)\n",
        "Key,Weight\nAAPL,70\nBRK-B,50\nKO,-20\n",
        "Symbol;Gewicht\nAAPL;0,7\nBRK-B;0,5\nKO;-0,2\n",
        'Symbol,Value\nAAPL,"700,000"\nBRK-B,"500,000"\nKO,"-200,000"\n',
        'Symbol,Value\nAAPL,"$1,400"\nBRK-B,"$1,000"\nKO,-$400\nTotal,"$2,000"\n',
        "Symbol,Value\nAAPL,1400\nBRK-B,1000\nKO,-400\n,2000\n",
        "Symbol,Side,Amount\nAAPL,Long,14\nBRK-B,Long,10\nKO,Short,4\n",
        "Symbol,Side,Amount\nAAPL,Buy,14\nBRK-B,,10\nKO,Sell short,4\n",
        "Symbol,Term,L/S,Amount\nAAPL,Short,L,14\nBRK-B,Long,L,10\nKO,Long,S,4\n",
        "Symbol,Holding period,Amount\nAAPL,Short,14\nBRK-B,Long,10\nKO,Long,-4\n",
        "Symbol,Analyst rating,Amount\nAAPL,Sell,14\nBRK-B,Buy,10\nKO,Buy,-4\n",
        "AAPL,long,14\nBRK-B,long,10\nKO,short,4\n",
        ",ticker,w\n0,AAPL,0.7\n1,BRK-B,0.5\n2,KO,-0.2\n",
        "My fund\nYear,2024\n\nName,Ticker,Shares,Market Value,Weight (%)\nApple,AAPL,3,7,70\n"
        "Berkshire,BRK/B,1,5,50\n\nCoca-Cola,KO,-9,-2,-20\n",
    ],
)
def test_one_book_as_people_write_it(read, text):
    assert read(text) == pytest.approx(BOOK)


def test_other_formats(read, tmp_path):
    table = pd.Series(BOOK, name="Weight %").rename_axis("Ticker").reset_index()
    table.to_excel(tmp_path / "book.xlsx", index=False)
    table.to_parquet(tmp_path / "book.parquet")
    for name in ("book.xlsx", "book.parquet"):
        assert as_weights(tmp_path / name, LABELS).to_dict() == pytest.approx(BOOK)
    assert read(table.to_csv(index=False), "utf-16") == pytest.approx(BOOK)


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("ticker,weight\nAAPL,0.3\nKO,0.2\n", [0.3, 0.2]),
        ("ticker,weight %\nAAPL,1.5\nKO,2\n", [0.015, 0.02]),
        ("ticker,weight\nAAPL,50\nKO,40\n", [0.5, 0.4]),
        ("ticker,weight\nAAPL,130\nKO,-50\n", [1.3, -0.5]),
        ("ticker,value\nAAPL,50\nKO,30\n", [0.625, 0.375]),
        ("ticker,weight\nAAPL,1\nKO,1\n", [0.5, 0.5]),
        ("ticker,value\nAAPL,5000\nKO,-5000\n", [0.5, -0.5]),
    ],
)
def test_a_book_that_is_not_fully_invested(read, text, weights):
    assert list(read(text).values()) == pytest.approx(weights)


def test_what_is_assumed_or_passed_over_is_said(read):
    with pytest.warns(tg.TailgridWarning, match="count equally"):
        assert read("Ticker\nAAPL\n=A1\n") == {"AAPL": 0.5, "=A1": 0.5}
    with pytest.warns(tg.TailgridWarning, match="took 'Sell' in 'Call' for a short"):
        assert read("Ticker,Call,Weight\nAAPL,Buy,0.8\nKO,Sell,0.2\n")["KO"] == -0.2
    with pytest.warns(tg.TailgridWarning, match="passed over 'Source: my broker'"):
        assert read("ticker,weight\nAAPL,1\nSource: my broker\n") == {"AAPL": 1}


def test_the_column_can_be_named(tmp_path):
    (tmp_path / "book.csv").write_text("ticker,old,new\nAAPL,0.5,0.9\nKO,0.5,0.1\n")
    found = read_holdings(tmp_path / "book.csv", LABELS, column="new")
    assert found.to_dict() == {"AAPL": 0.9, "KO": 0.1}
    assert found.attrs == {"read_as": "fractions in 'new'"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ticker,weight\nAPPL,0.5\nKO,0.5\n", "'APPL'; did you mean 'AAPL'"),
        ("ticker,weight\nKO,0.8\nSUM,0.2\n", "'SUM'"),
        ("ticker,value\nKO,900\nAAPL,1,200\n", "line 3: 3 fields where 2"),
        ("ZZZ,0.5\nKO,0.5\n", "'ZZZ'"),
        ("ticker,weight\nXX,0.5\nYY,0.5\n", "none of the series"),
        ("ticker,weight\nAAPL,\nKO,0.5\n", "line 2.*'AAPL' has no weight"),
        ("ticker,weight\nKO,0.5\nAAPL,half\n", "line 3.*'half' is not a number"),
        ("ticker,weight\nKO,0.5\n,0.2\nAAPL,0.3\n", "line 3.*no name"),
        ("ticker,weight\nKO,50%\nAAPL,0.5\n", "line 3.*%"),
        ("ticker,shares\nKO,100\nAAPL,30\n", "'shares' gives no weights"),
        ("ticker,old,new\nKO,1,2\nAAPL,3,4\n", "which of 'old', 'new'"),
        ("ticker,weight\n", "none of the series"),
        ("ticker,side,value\nKO,short,1\nAAPL,lnog,3\n", "line 3.*'lnog' is neither long nor"),
        ("ticker,side,L/S,value\nKO,short,L,1\nAAPL,long,S,3\n", "'side', 'L/S' disagree"),
    ],
)
def test_a_bad_file_is_named(read, text, message):
    with pytest.raises(tg.TailgridError, match=message):
        read(text)
