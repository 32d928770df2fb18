"""What the first lines of a text edge list say about the rest."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from tailgrid._errors import TailgridError
from tailgrid.io.edges.roles import ENDS, names_both_ends, roles_by_name
from tailgrid.io.text.separators import BLANKS, declared_separator, find_separator

# What networkx writes after the two nodes of an edge.
ATTRIBUTES = r"[ \t,;]\{(?:'[^\n]*)?\}[ \t]*$"

_LINES = 2000
_TITLE_LINES = 50
_ANY_COMMENT = r"[#%]"
# Where ids are words, "#tag" may be one.
_SPACED_COMMENT = r"[#%]+(?:[ \t]|$)|%%"
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|\.\d+)([eE][-+]?\d+)?")


@dataclass
class TextLayout:
    """How the lines of a file divide into a preamble, a header and fields."""

    separator: str
    width: int
    comment: str | None  # the pattern that begins a comment
    skip: int  # the number of lines before the first edge
    rows: list[list[str]]  # the first edges
    preamble: list[str]  # the comments before them
    names: list[str] | None = None
    header_row: bool = False  # whether the names are a row of the table, and not a comment
    attributes: bool = False  # whether each line ends in ATTRIBUTES
    doubts: list[str] = field(default_factory=list)  # warnings, to be given once for all files


def is_number(text: str) -> bool:
    """Whether a field is a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(text))


def is_matrix_market(line: str) -> bool:
    """Whether a line is the banner of a Matrix Market file."""
    return line.lstrip("%").lower().startswith("matrixmarket")


def find_layout(
    text: str, *, sep: str | None, header: bool | None, comments: bool, wanted: Sequence[str]
) -> TextLayout:
    """Work out the layout from the first lines. ``wanted`` are names that the header must have."""
    # 1. Set the comments aside. Lines and rows are kept by their line's number.
    lines = {i: line for i, line in enumerate(text.split("\n", _LINES)[:_LINES]) if line.strip()}
    if declared := declared_separator(lines.get(0, "")):
        sep = sep or declared
        del lines[0]
    comment = _comment_pattern(list(lines.values())) if comments else None
    remarks = {i: line for i, line in lines.items() if comment and re.match(comment, line.lstrip())}
    lines = {i: line for i, line in lines.items() if i not in remarks}
    if any(map(is_matrix_market, remarks.values())) and lines:
        # The line of sizes belongs to the preamble. Some collections make it a comment already.
        if len(lines[sizes := min(lines)].split()) == 3:
            remarks[sizes] = lines.pop(sizes)
        sep, header = BLANKS, False
    if not lines:
        skip = max(remarks, default=0) + 1
        return TextLayout(BLANKS, 2, comment, skip, rows=[], preamble=list(remarks.values()))

    # 2. Split the lines into fields.
    doubts = []
    attributes = all(re.search(ATTRIBUTES, line) for line in lines.values())
    if attributes:
        if not all(line.rstrip().endswith("{}") for line in lines.values()):
            doubts.append(
                "the attributes in braces are left out; write them as columns to use them"
            )
        lines = {i: re.sub(ATTRIBUTES, "", line) for i, line in lines.items()}
    separator, rows, width = _split_lines(lines, sep)

    # 3. Find the first row of the table, and the names of the columns.
    first, named = _first_row(rows, width, wanted, header)
    titles = [lines[i] for i in rows if i < first]
    if titles and not named:
        doubts.append(f"skipped {len(titles)} line(s) above the table, from {titles[0][:60]!r}")
    body = [row for i, row in rows.items() if i > first and len(row) == width]
    if header is None:
        header = named or _looks_like_header(rows[first], body, doubts)
    preamble = [line for i, line in sorted(remarks.items()) if i < first]
    names: list[str] | None
    if header:
        skip, names = first + 1, _names_for_width(rows[first], body, width)
    else:
        skip, names = first, _names_in_comments(preamble, separator, width)
        if len(rows[first]) == width:
            body = [rows[first], *body]
    layout = TextLayout(
        separator, width, comment, skip, body, preamble, names, header, attributes, doubts
    )
    # Of the comments above the table, only the likes of "#N/A,9" could be edges.
    suspects = [
        line
        for i, line in remarks.items()
        if i > first or (not header and re.fullmatch(r"#[^\s#]+?([,;|\s]+[-+.\d]+)+", line))
    ]
    _doubt_comments(suspects, layout)
    return layout


def _comment_pattern(lines: list[str]) -> str:
    """Choose what begins a comment: any # or % if at least half the lines begin with a number."""
    plain = [line for line in lines if not re.match(_ANY_COMMENT, line.lstrip())]
    numeric = sum(bool(re.match(r'\s*"?-?\d+\b', line)) for line in plain)
    return _ANY_COMMENT if plain and 2 * numeric >= len(plain) else _SPACED_COMMENT


def _split_lines(lines: dict[int, str], sep: str | None) -> tuple[str, dict[int, list[str]], int]:
    """Give the separator, the fields of each line that has any, and their usual number."""
    top = list(lines.values())[:200]
    separator = sep or find_separator(top, has_ids=True, is_header=names_both_ends) or BLANKS
    if not sep and separator == "\t" and any(re.fullmatch(r"[\d ]*\d +\d+ *", x) for x in top):
        separator = BLANKS  # some lines have spaces in place of tabs
    rows = {i: row for i, line in lines.items() if any(row := _split(line, separator))}
    # The commonest number of fields, and the later one in a tie.
    widths = Counter(len(row) for row in reversed(rows.values()))
    if (width := max(widths, key=widths.__getitem__, default=0)) < 2:
        raise TailgridError(
            f"this is not an edge list, which has two or more columns, but begins "
            f"{top[0][:60]!r}; if it is one, pass its separator, as in separator=:"
        )
    return separator, rows, width


def _split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        line = line.replace("\t", " ").strip()
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a field of a length that no edge list has
        return [line]
    return [text.strip() for text in fields]


def _first_row(
    rows: dict[int, list[str]], width: int, wanted: Sequence[str], header: bool | None
) -> tuple[int, bool]:
    """Find the line where the table begins, and whether its names show it to be a header."""
    top = list(rows.items())[:_TITLE_LINES]
    start = None
    for i, row in top:
        if header is not False and abs(len(row) - width) <= 1:
            if wanted and set(wanted) <= set(row):
                return i, True
            if _is_named_header(row, rows, below_a_row=start is not None):
                return i, True
        numeric = all(is_number(text) for text in row if text)
        is_full = len(row) == width and (numeric or sum(map(bool, row)) > 1)
        # A lone first line of numbers gives sizes. Any other is an edge, fit or not.
        if start is None and (is_full or (numeric and i != top[0][0])):
            start = i
        if start is not None and numeric:
            break
    return (top[0][0] if start is None else start), False


def _is_named_header(row: list[str], rows: dict[int, list[str]], below_a_row: bool) -> bool:
    """Whether a row names a source and a target, and is not an edge that only reads like that.

    `below_a_row` says that a line above it could already be the table's first row.
    """
    if not names_both_ends(row):
        return False
    roles = roles_by_name(row)
    ends = [row[roles[end]] for end in ENDS]
    if [name.lower() for name in ends] == ENDS:
        return not below_a_row or row != next(iter(rows.values()))
    # "u v" and "start end" are edges too, in a network that has such nodes.
    others = {text for other in rows.values() if other != row for text in other}
    numbered = any(all(map(is_number, other[:2])) for other in rows.values())
    return others.isdisjoint(ends) and (numbered or not below_a_row)


def _looks_like_header(row: list[str], body: list[list[str]], doubts: list[str]) -> bool:
    """Whether a first row with no known names is a header, as words above numbers are."""
    if not body:
        return False
    if not row[0] and len(row) > 2 and body[0][0] in ("0", "1") and row[1:3] == ["0", "1"]:
        return True  # pandas' own column numbers, beside its row numbers
    if any(text[:1].isdigit() or is_number(text) for text in row):
        return False
    columns = list(zip(*body, strict=True))
    if any(text in column for text in row if text for column in columns):
        return False
    numeric = [all(re.match(r"[-+.]?\d|$", text) for text in col) and any(col) for col in columns]
    if not any(numeric):
        doubts.append(f"the first row, {row}, is read as an edge; pass header=False or header=True")
    elif not any(numeric[2:]):
        doubts.append(
            f"the first row, {row}, is read as a header; pass header=True or header=False"
        )
    return any(numeric)


def _names_for_width(names: list[str], body: list[list[str]], width: int) -> list[str]:
    """Pad or trim a header to the number of columns that the rows have."""
    if len(names) == width - 1:
        # Either the rows end in a separator, or they begin with R's row names.
        return ["", *names] if any(row[-1] for row in body) else [*names, ""]
    if len(names) < width or any(names[width:]):
        raise TailgridError(f"the header {names} does not fit rows of {width} columns")
    return names[:width]


def _names_in_comments(preamble: list[str], separator: str, width: int) -> list[str] | None:
    """Find the names of the columns in a comment, such as SNAP's "# FromNodeId ToNodeId"."""
    for line in reversed(preamble):
        for candidate in (separator, ","):
            names = _split(line.lstrip("#% \t"), candidate)
            if len(names) == width and names_both_ends(names):
                return names
    return None


def _doubt_comments(comment_lines: list[str], layout: TextLayout) -> None:
    """Note any of these comments that have as many fields as an edge."""
    rows = [_split(line, layout.separator) for line in comment_lines]
    if like := [row for row in rows if len(row) == layout.width and not names_both_ends(row)]:
        layout.doubts.append(
            f"lines such as {like[0]} ({len(like)} near the top) are skipped as comments; if they "
            "are edges, pass comments=False"
        )
