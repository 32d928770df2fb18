"""Random changes to bytes, text, Arrow tables and datasets. Each takes a `random.Random`."""

# Cells are easier to survey between blanks than between quotes.
# ruff: noqa: SIM905

import codecs
import csv
import datetime
import re
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pyarrow as pa

NUMBERS = [
    *"0 -0 -0.0 1 -1 +5 100 999 -999 -99.99 -66 .5 5. 1e3 1E-3 1e999 -1e999 1e308 -1e308".split(),
    *"1e-320 1e e5 inf -inf +inf Infinity nan -nan +nan NAN nan(1) 0x10 0x1p3 1_000 1d3".split(),
    *"1.234 1,234 1,5 1.234,5 1,234.5 1'000 1..2 --1 (3) 3- (-3) 5% % $5 5€ 95¢ $ 1.2M 1/2".split(),
    *"１２ ٣ ² 10² ½ ∞ −2 007 2147483648 9007199254740993 9223372036854775807".split(),
    *["-9223372036854775808", str(2**63), str(2**64), "9" * 40, "9" * 400, "9" * 5000],
    *["1 000", " 2.5", "2.5 ", "\t2.5", "2.5\x0b", "\xa02.5", "- 2", "0." + "0" * 400 + "1"],
]
DATES = [
    *"2024-01-12 2024-02-30 2024-13-01 0000-00-00 0000-01-01 0001-01-01 9999-12-31".split(),
    *"1677-09-21 1678-01-01 2261-12-31 2262-04-12 1970-01-01 2024-1-2 2024-01 2024 2024Q5".split(),
    *"2024Q1 2024-W02 01/02/2024 13/01/24 31.12.99 00/00/00 20240112 99999999 00000000".split(),
    *"45303 1705017600 1705017600000 1705017600000000000 16:00 24:00 25:61 12-Jan-2024".split(),
    *"2024-01-12T24:00:00 2024-01-12T23:59:60 2024-01-12T00:00Z 2024-01-12T09:30+99:99".split(),
    *"2024-01-12T09:30:00.123456789-05:00 2262-04-11T23:59-23:59 2024年1月12日 ٢٠٢٤-٠١-١٢".split(),
    *["2024-03-10 02:30", "2024-01-12 4:00 PM EST", "2024-01-12 09:30 Mars", "Jan 12", "Jan 2024"],
    *[" 2024-01-12", "2024-01-12 ", "Fri Jan 12 09:30:00 +0000 2024", "12 ſep 2024"],
]
WORDS = [
    *"NA N/A null None - . ? #N/A #DIV/0! x é ß İ 株 😀 TRUE A a B AAA Date Time".split(),
    *"Year Close Ticker Price Volume Total Cash Short Put USD JPY Weight Value".split(),
    *"source target index".split(),
    *["", "", "", " ", '"', '""', '"a""b"', '"a\nb"', '="007"', "'", "\\", "(", "[", "*", "{}"],
    *["\0", "\ufeff", "\u200b", "\u2028", "\x85", "\x0c", "\x1a", "\r", "#", "a b", "x" * 6000],
]
CELLS = NUMBERS + DATES + WORDS
# Cells that bear on how the others in their column are read.
RELATED = [
    *[[""], ["null"], ["", "NA", "."], ["NA", "+nan", "-nan(ind)"], ["inf", "-"], ["-999", "-66"]],
    *[["1.234", "999"], ["1.234"], ["1.5"], ["1,5"], [" 2.5", "1e999"], ["20240112"], ["a;1;b"]],
]
LINES = [
    *["", " ", ",", ",,,,,,,,", ";;", "\t", "-----", "# a note", "% sym", "sep=;", "sep=é", '"'],
    *["Total,5", "Source: a vendor", "Date,Close", "Missing data are indicated by -99.99"],
    *["2024-02-30,1.5", "0001-01-01,1.5", "2024-01-12", "1 2", "1,2,3", "\x1a"],
]
SEPARATORS = [",", ";", "\t", "|", " ", "   ", ", ", ":"]
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp932", "cp037"]
INSERTS = [b"\0", b"\r", b"\n", b'"', b",", b" ", b"\xff", b"\xc3", b"\xff" * 8, codecs.BOM_UTF8]


def mutate_list(items, rng, new):
    """Drop, repeat, swap, cut or reverse some items, or put `new` among them."""
    if not items:
        return [new]
    items, i, j = list(items), rng.randrange(len(items)), rng.randrange(len(items))
    match rng.randrange(8):
        case 0:
            del items[i]
        case 1:
            items.insert(j, items[i])
        case 2:
            items[i], items[j] = items[j], items[i]
        case 3:
            items = rng.choice([items[: i + 1], items[i:]])
        case 4:
            items[i:] = items[i:][::-1]
        case 5:
            items += items[i:] * rng.choice([1, 1, 8])
        case _:
            items.insert(rng.choice([0, i, len(items)]), new)
    return items


def mutate_bytes(data, rng):
    if not data:
        return rng.choice(INSERTS)
    data, at, size = bytearray(data), rng.randrange(len(data)), rng.choice([1, 1, 2, 4, 30])
    match rng.randrange(10):
        case 0:
            del data[at:]
        case 1:
            del data[at : at + size]
        case 2:
            data[at:at] = rng.choice([data[at : at + size], rng.choice(INSERTS)])
        case 3 | 4:
            data[at : at + size] = rng.choice(INSERTS)[:1] * len(data[at : at + size])
        case 5:
            other = rng.randrange(len(data))
            data[at], data[other] = data[other], data[at]
        case _:
            data[at] ^= 1 << rng.randrange(8)
    return bytes(data)


def separator_of(text):
    return max(",;\t|", key=text.count) if re.search("[,;\t|]", text) else " "


def mutate_text(text, rng):
    """Change a cell, a line, a column or the separator."""
    separator = separator_of(text)
    # Quotes stay part of their cells, so that all else is written back as it was.
    between_cells = re.escape(separator) + '(?=(?:[^"]*"[^"]*")*[^"]*$)'
    rows = [re.split(between_cells, line) for line in text.removesuffix("\n").split("\n")]
    row, cell = rng.choice(rows), rng.choice(CELLS)
    column, top = rng.randrange(len(row)), rng.choice([0, 1, 1, 1, rng.randrange(len(rows))])
    below = [cells for cells in rows[top:] if column < len(cells)]
    match rng.randrange(12):
        case 0 | 1:
            row[column] = cell
        case 2 | 3:
            row[column] = rng.choice(DATES if re.match(r"\d+[-/]", row[column]) else NUMBERS)
        case 4:
            row[:] = mutate_list(row, rng, cell)
        case 5 | 6:
            rows = mutate_list(rows, rng, [rng.choice(LINES)])
        case 7:
            order = mutate_list(range(len(row)), rng, len(row))
            rows = [[cells[i] if i < len(cells) else cell for i in order] for cells in rows]
        case 8:
            pool = rng.choice([[cell], rng.sample(CELLS, 2), rng.sample(DATES, 2), NUMBERS[:12]])
            for cells in below:
                cells[column] = rng.choice(pool)
        case 9:
            form = rng.choice(['"{}"', " {} ", "-{}", "{}%", "${}", "{}e300", "{}000", "{} 16:00Z"])
            for cells in below:
                cells[column] = form.format(cells[column])
        case 10:
            row[column] = rng.choice(rng.choice(rows) or [""])
        case _:
            separator = rng.choice(SEPARATORS)
    return "".join(separator.join(cells) + "\n" for cells in rows)


def mutate_values(text, rng):
    """Change few or most values, in one column or in all, mostly to what Arrow still parses."""
    separator, (header, *lines) = separator_of(text), text.split("\n")
    rows = [line.split(separator) for line in lines]
    width = max(map(len, rows), default=0)
    for _ in range(rng.choice([1, 1, 2]) if width else 0):
        columns = rng.choice([[rng.randrange(width)], [width - 1], range(1, width)])
        pools = [rng.sample(NUMBERS, 2), rng.sample(DATES[:12], 1), *[rng.choice(RELATED)] * 4]
        pool, share = rng.choice(pools), rng.choice([1 / len(rows), 0.2, 0.6, 0.98, 1])
        for cells in rows:
            if len(cells) > 1 and rng.random() < share:
                cells[:] = [rng.choice(pool) if i in columns else c for i, c in enumerate(cells)]
    return "\n".join([header, *(separator.join(cells) if any(cells) else "" for cells in rows)])


def encode_oddly(text, rng):
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r\n", "\r", "\r\r\n", "\n\n"]))
    return text.encode(rng.choice(["utf-8"] * 8 + ENCODINGS), "replace")


def mutate_markup(data, rng):
    """Change a value or drop a tag of XML or JSON, so that it mostly still parses."""
    parts = list(re.finditer(rb'(?<=")[^"<>=]+(?=")|(?<=>)[^<]+|<[^<>]+/>|\b\d+\b', data))
    if not parts:
        return mutate_bytes(data, rng)
    part = rng.choice(parts)
    new = rng.choice([rng.choice(CELLS).encode(), rng.choice(parts)[0], b"", b"XFD1048576"])
    return data[: part.start()] + new + data[part.end() :]


def typed_rows(text):
    """Split text into cells, as numbers and times where they can be."""
    lines = text.replace("\r", "").replace("\0", "").split("\n")[:-1]
    return [
        [_typed(cell) for cell in next(csv.reader([line], delimiter=separator_of(text)), [])]
        for line in lines
    ]


def _typed(cell):
    for parse in (int, float, datetime.datetime.fromisoformat):
        with suppress(ValueError):
            return parse(cell)
    return cell or None


ARROW_TYPES = [
    *[pa.int8(), pa.int64(), pa.uint64(), pa.float16(), pa.float32(), pa.bool_(), pa.string()],
    *[pa.large_string(), pa.binary(), pa.date32(), pa.decimal128(30, 4), pa.time64("us")],
    *[pa.timestamp("ms"), pa.timestamp("ns", "Asia/Tokyo"), pa.timestamp("us", "+05:30")],
    *[pa.timestamp("us", "Mars/Olympus"), pa.duration("s"), pa.string_view()],
]
ARROW_VALUES = [
    *[None, True, b"\xff\xfe", [1.5, 2], [], {"x": 1}, Decimal("1e30"), np.inf, np.nan, 2**63 - 1],
    *[datetime.date.min, datetime.datetime.max, datetime.time(16), datetime.timedelta(1), "", -0.0],
]


def mutate_arrow(table, rng):
    """Change the type, the name or the values of a column, or what pandas noted of the table."""
    at, n_rows = rng.randrange(table.num_columns), len(table)
    name, column = table.column_names[at], table.column(at).combine_chunks()
    # Arrow cannot make every type of every other.
    with suppress(pa.ArrowException):
        match rng.randrange(7):
            case 0:
                column = column.cast(rng.choice(ARROW_TYPES), safe=False)
            case 1:
                column = pa.array([rng.choice(ARROW_VALUES)] * n_rows)
            case 2:
                counts = rng.choices([0, 1, -1, 2**31 - 1, 2**62, -(2**63), None], k=n_rows)
                column = pa.array(counts, pa.int64()).cast(rng.choice(ARROW_TYPES), safe=False)
            case 3:
                column = column.dictionary_encode()
            case 4:
                column = column.take([rng.choice([i, i, None]) for i in range(n_rows)])
            case 5:
                name = rng.choice([*table.column_names, rng.choice(WORDS)])
            case _:
                noted = (table.schema.metadata or {}).get(b"pandas", b"{}")
                noted = rng.choice([mutate_markup(noted, rng), b"[1]", b'{"index_columns": 1}'])
                return table.replace_schema_metadata({b"pandas": noted})
    return table.set_column(at, name, column)


ATTRIBUTES = {
    "units": ["days since 2024-01-01", "days since 0001-01-01", "years since x", "days", 5],
    "calendar": ["360_day", "noleap", "x"],
    "scale_factor": [0, 1e308, "x", [1, 2]],
    "missing_value": [10.5, [1, 2], "x"],
    "field": [5, "", [1, 2], "RET"],
    "coordinates": ["x", 5],
}


def mutate_dataset(dataset, rng):
    """Change the values, the name or an attribute of a variable, or the size of a dimension."""
    dataset = dataset.copy(deep=True)
    name, dim = rng.choice(sorted(dataset.variables)), rng.choice(sorted(dataset.dims))
    variable, word = dataset.variables[name], rng.choice(["time", "Close", "date", "é", "a b", "1"])
    match rng.randrange(7):
        case 0:
            return dataset.isel({dim: mutate_list(range(dataset.sizes[dim]), rng, 0)})
        case 1:
            return dataset.isel({dim: slice(rng.randrange(2))})
        case 2:
            pool = rng.choice([CELLS, DATES, [np.nan, np.inf, -999, 1e308], [0, 1, 2**62], [True]])
            values = np.reshape(rng.choices(pool, k=variable.size), variable.shape)
            return dataset.assign({name: (variable.dims, values)})
        case 3:
            kind = rng.choice(["f4", ">f8", "i2", "u8", "c16", "S12", "U12", "M8[s]", "m8[s]"])
            return dataset.assign({name: (variable.dims, variable.values.astype(kind))})
        case 4:
            return rng.choice([dataset.rename({name: word}), dataset.drop_vars(name)])
        case 5:
            return dataset.expand_dims({word: rng.choice([1, ["Open", "Close"], ["Close"] * 2])})
        case _:
            key = rng.choice(list(ATTRIBUTES))
            variable.attrs[key] = rng.choice(ATTRIBUTES[key])
            return dataset
