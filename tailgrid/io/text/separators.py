"""Tell what stands between the fields of a text file, and split it there."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import pyarrow as pa
from pyarrow import csv

from tailgrid._errors import TailgridError
from tailgrid.io.text.cells import matches, tidy
from tailgrid.io.text.numbers import NUMBER

BLANKS = " "
"""The separator that stands for any run of spaces and tabs."""

# In order of preference. The comma comes last, since it also occurs inside numbers.
_MARKS = "\t;|,"
_NAMES = {"tab": "\t", "\\t": "\t", "space": BLANKS, r"\s+": BLANKS}
_QUOTED = re.compile(r'"[^"]*"')
_QUOTED_OR_BLANKS = re.compile(rb'("[^"\n]*")|[ \t]+')


def separator_character(given: str) -> str:
    """Give the character that a ``separator`` option means."""
    separator = _NAMES.get(given, given) if isinstance(given, str) else ""
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
        raise TailgridError(f"separator={given!r} must be one ASCII character, 'tab' or 'space'")
    return separator


def declared_separator(line: str) -> str | None:
    """Give the separator that a first line such as ``sep=;`` declares for Excel."""
    declared = re.fullmatch(r'(?i)"?sep=(.)"?[,;\s]*', line)
    return declared[1] if declared else None


def usual_width(lines: Iterable[str], separator: str) -> tuple[int, int]:
    """Give the commonest number of fields above one, and how many lines have it."""
    widths = Counter(len(_fields(_QUOTED.sub("_", line), separator)) for line in lines)
    del widths[0], widths[1]
    return max(widths.items(), key=lambda item: item[::-1], default=(1, 0))


def find_separator(
    lines: Sequence[str],
    *,
    has_ids: bool = False,
    is_header: Callable[[list[str]], bool] | None = None,
) -> str | None:
    """Tell the separator from some lines, none of them blank, or give None for a single column.

    With ``has_ids`` each line begins with two names, as in an edge list, so ``12 345`` is not one
    number. A separator is preferred if ``is_header`` accepts the fields of one of the first lines.
    """
    marks = [mark for mark in _MARKS if not (has_ids and _is_within_fields(mark, lines))]
    counts = {mark: usual_width(lines, mark)[1] for mark in marks}
    by_blanks, best = usual_width(lines, BLANKS)[1], max(counts.values())
    if is_header:
        for separator, count in [*counts.items(), (BLANKS, by_blanks)]:
            rows = ([cell.strip(' "') for cell in _fields(line, separator)] for line in lines[:50])
            if count * 2 > len(lines) and any(map(is_header, rows)):
                return separator
    if best < len(lines) / (2 if has_ids else 4) and by_blanks >= len(lines) / 2:
        return BLANKS if has_ids or not _is_one_column(lines, by_blanks) else None
    for mark, count in counts.items():
        # A bar in every line may also divide the tags within one field.
        is_best = count == best and not (mark == "|" and count == counts.get(","))
        if count and (is_best or (count >= 0.6 * best and _splits_off_numbers(mark, lines))):
            return mark
    return None


def without_padding(data: bytes, separator: str) -> bytes:
    """Remove the blanks that Arrow would misread. Each search spares a slower substitution."""
    if separator != BLANKS:
        # Arrow honours a quote only at the very start of a field.
        padded = rb'(?m)(^|%s) +"' % re.escape(separator.encode())
        return re.sub(padded, rb'\1"', data) if b' "' in data else data
    if b'"' in data:
        data = _QUOTED_OR_BLANKS.sub(lambda match: match[1] or b" ", data)
    else:
        data = data.replace(b"\t", b" ")
        while b"  " in data:
            data = data.replace(b"  ", b" ")
    return data.replace(b" \r", b"\r").replace(b" \n", b"\n").replace(b"\n ", b"\n").strip(b" ")


def split_fields(
    data: bytes,
    separator: str,
    width: int,
    on_misfit: Callable[[csv.InvalidRow], str] | None = None,
    wanted: Iterable[int] = (),
    skip_blank_lines: bool = False,
) -> pa.Table:
    """Split UTF-8 into ``width`` columns of text, or the ``wanted`` ones, with null where empty.

    ``on_misfit`` is given each line of another width, and answers "skip" or "error".
    """
    # Rows are only numbered without threads. Large blocks save joining many chunks.
    threads = on_misfit is None and len(data) > 1 << 22
    block = min(len(data) // 2 + 1, 1 << 25) if threads else 1 << 28
    names = [str(position) for position in range(width)]
    return csv.read_csv(
        pa.BufferReader(data),
        csv.ReadOptions(column_names=names, use_threads=threads, block_size=block),
        csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=b'"' in data,
            ignore_empty_lines=skip_blank_lines,
            invalid_row_handler=on_misfit,
        ),
        csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            include_columns=[names[position] for position in wanted],
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
        ),
    )


def _fields(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return re.findall(r"[^ \t]+", line.lstrip().removeprefix("# "))
    return line.split(separator)


def _share_of_numbers(cells: Sequence[str]) -> float:
    return float(matches(tidy(pa.array(cells, pa.string())), NUMBER).sum() / max(len(cells), 1))


def _splits_off_numbers(mark: str, lines: Sequence[str]) -> bool:
    """Whether splitting the last lines at a mark gives any cell that is a number."""
    cells = [cell.strip('"') for line in lines[-10:] if mark in line for cell in line.split(mark)]
    return _share_of_numbers(cells[-200:]) > 0


def _is_one_column(lines: Sequence[str], with_blanks: int) -> bool:
    """Whether the lines are a name above numbers such as ``12 345`` or ``5 kr``."""
    last = [" ".join(line.split()) for line in lines[-10:]]
    is_ungrouped = any(re.search(r"\d{4} \d|\d (\d\d?|\d{4,})\b", line) for line in last)
    return _share_of_numbers(lines[-10:]) > 0.5 and not is_ungrouped and with_blanks < len(lines)


def _is_within_fields(mark: str, lines: Sequence[str]) -> bool:
    """Whether blanks are what really divides lines such as ``1 2 0,5`` and ``1<tab>2 3``."""

    def by_blanks(line: str) -> bool:
        words = line.split()
        if mark == ",":
            decimals = [word for word in words[2:] if re.fullmatch(r"-?\d+,\d+", word)]
            return len(decimals) == line.count(",") > 0
        is_numeric = re.fullmatch(r"[-+\d.,eE\s]+", line) is not None
        return mark == "\t" and is_numeric and len(words) > line.count("\t") + 1

    return sum(map(by_blanks, lines)) > len(lines) / 2
