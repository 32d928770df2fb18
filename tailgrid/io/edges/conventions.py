"""Which column has which role, and whether edges have a direction, by what a file declares."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from tailgrid._errors import TailgridError
from tailgrid.io.edges.layout import is_matrix_market, is_number
from tailgrid.io.edges.roles import (
    ENDS,
    MIRRORED,
    SKIP,
    is_row_index,
    roles_by_name,
    roles_by_option,
)
from tailgrid.io.text.cells import respellings

_MULTIPLEX = ["layer", "source", "target", "weight"]
_LOOKS_OF_ROLE = {"time": "looks like times", "weight": "holds numbers", "layer": "holds text"}
_DIRECTED = re.compile(
    r"(?i)\b(?P<negated>un-?|non-?|not (?:a )?)?directed\b(?P<denied> *[:=] *(?:false|no|0)\b)?"
)


@dataclass
class EdgeFormat:
    """The position of each role's column, and what else is known of a file's edges."""

    roles: dict[str, int] = field(default_factory=dict)
    directed: bool | None = None  # None if nothing says, and the edges are then taken as directed
    n_rows: int | None = None  # as a Matrix Market file declares
    doubts: list[str] = field(default_factory=list)  # warnings, to be given once for all files


def find_format(
    file_name: str,
    names: list[str] | None,
    rows: list[list[str]],
    preamble: Sequence[str],
    columns: list[str] | None,
    directed: bool | None,
) -> EdgeFormat:
    """Interpret a file from its header `names`, its first `rows` and the comments above them.

    `columns` and `directed` are the options of `read_edges`, which overrule what the file says.
    """
    edge_format = EdgeFormat()
    order = _read_preamble(preamble, directed, edge_format)
    top_row = names or (rows[0] if rows else ENDS)
    width = len(top_row)
    used = _data_columns(names, rows, width)
    if names and MIRRORED in names:
        used.remove(names.index(MIRRORED))
        edge_format.directed = False
    direction_column = _read_direction_column(names, rows, directed, edge_format)

    if columns:
        edge_format.roles = roles_by_option(columns, names, width)
        in_order = ":" not in columns[0]  # and not by name, as in source:payer
        # Positions count from the first column of data, unless the option covers those before.
        if in_order and columns[0] != SKIP and used[0] + len(columns) <= width:
            edge_format.roles = {role: i + used[0] for role, i in edge_format.roles.items()}
        if in_order and names:
            _check_order(names, edge_format.roles, columns)
    elif names and not order:
        used = [i for i in used if i != direction_column]
        edge_format.roles = _roles_from_header(names, used, edge_format)
    else:
        if not order:
            used_fields = [[row[i] for i in used] for row in rows]
            order = _roles_without_header(file_name, used_fields, edge_format)
        edge_format.roles = dict(zip(order, used, strict=False))
    if not set(ENDS) <= set(edge_format.roles):
        raise TailgridError("an edge list needs two columns, and only one has values")
    _doubt_spellings([row[edge_format.roles[end]] for row in rows for end in ENDS], edge_format)
    if directed is not None:
        edge_format.directed = directed
    if names and MIRRORED in names and edge_format.directed is False:
        edge_format.roles[MIRRORED] = names.index(MIRRORED)
    return edge_format


def _data_columns(names: list[str] | None, rows: list[list[str]], width: int) -> list[int]:
    """List the columns that have a name or a value, less any saved row numbers at either end."""
    used = [
        i for i in range(width) if (names and names[i]) or not rows or any(row[i] for row in rows)
    ]
    if names and len(used) > 2:
        return [i for i in used if not (is_row_index(names[i]) and i in (used[0], used[-1]))]
    return used


def _doubt_spellings(ids: list[str], edge_format: EdgeFormat) -> None:
    """Note the first id that differs from another only in case, width or a final stop."""
    counts = Counter(unicodedata.normalize("NFC", name).replace("\u00a0", " ") for name in ids)
    if usual_spellings := respellings(list(counts), list(counts.values())):
        odd, usual = next(iter(usual_spellings.items()))
        edge_format.doubts.append(
            f"{odd!r} and {usual!r} are read as two nodes; if they are one, spell them alike"
        )


def _check_order(names: list[str], roles: dict[str, int], columns: list[str]) -> None:
    """Refuse roles in order that the header contradicts: they were likely meant as names."""
    named = roles_by_name(names)
    for role, position in roles.items():
        is_in_header = role in named and names[named[role]].lower() == role
        if is_in_header and names[position].lower() != role:
            by_name = {each: named.get(each, i) for each, i in roles.items()}
            raise TailgridError(
                f"columns={','.join(columns)} gives roles in order, so the {role} would "
                f"be {names[position]!r} and not {names[named[role]]!r}; give each role its name, "
                f"as in columns={_as_option(by_name, names)}"
            )


def _read_preamble(
    preamble: Sequence[str], directed: bool | None, edge_format: EdgeFormat
) -> list[str] | None:
    """Note what the comments declare, and give the order of roles if the format fixes it."""
    first = preamble[0].lower() if preamble else ""
    if is_matrix_market(first):
        words, sizes = first.split(), preamble[-1].lstrip("%").split()
        if "coordinate" not in words or "complex" in words:
            raise TailgridError(
                "only real Matrix Market files in coordinate form are edge lists; load "
                "this one with scipy.io.mmread"
            )
        if len(sizes) != 3 or not all(size.isdecimal() for size in sizes):
            raise TailgridError("the Matrix Market line of three sizes is missing")
        bipartite = sizes[0] != sizes[1]
        if {"symmetric", "hermitian"} & set(words):
            edge_format.directed = False
        if "skew-symmetric" in words:
            raise TailgridError(
                "in a skew-symmetric matrix the reverse of an edge has the opposite weight; load "
                "it with scipy.io.mmread, and give degrees the entries that are edges"
            )
        edge_format.n_rows = int(sizes[2])
        order = [*ENDS, "weight"]
    elif konect := re.match(r"%\s*(sym|asym|bip)\b\s*(\w*)", first):
        bipartite = konect[1] == "bip"
        edge_format.directed = konect[1] != "sym"
        if konect[2] == "dynamic":
            edge_format.doubts.append("a weight of -1 removes an edge here, yet is read as one")
        order = [*ENDS, "weight", "time"]
    else:
        if said := _DIRECTED.search("\n".join(preamble)):
            # "undirected = false" says no twice.
            edge_format.directed = bool(said["negated"]) == bool(said["denied"])
        return None
    if bipartite and directed is None:
        raise TailgridError(
            "the network is bipartite, so source 1 and target 1 are different nodes; to "
            "read them as one all the same, pass directed=True"
        )
    return order


def _read_direction_column(
    names: list[str] | None, rows: list[list[str]], directed: bool | None, edge_format: EdgeFormat
) -> int | None:
    """Find and heed the column in which Gephi marks each edge as directed or undirected."""
    for i, name in enumerate(names or []):
        kinds = {row[i].lower() for row in rows}
        if name.lower() == "type" and kinds and kinds <= {"directed", "undirected"}:
            if len(kinds) > 1 and directed is None:
                raise TailgridError(
                    "has directed and undirected edges; pass directed=True or "
                    "directed=False to read them all one way"
                )
            edge_format.directed = "directed" in kinds
            return i
    return None


def _roles_from_header(
    names: list[str], used: list[int], edge_format: EdgeFormat
) -> dict[str, int]:
    """Map each role to a position by the columns' names. `used` are the columns of data."""
    roles = roles_by_name(names)
    others = [i for i in used if i not in roles.values()]
    unknown = [names[i] for i in others]
    if len(others) == 2 and not set(ENDS) & set(roles):
        roles |= dict(zip(ENDS, others, strict=True))
        edge_format.doubts.append(
            f"{unknown} are read as source and target; confirm or correct this with "
            f"columns={_as_option(roles, names)}"
        )
    elif not set(ENDS) <= set(roles):
        raise TailgridError(
            f"cannot tell the source and the target among the columns "
            f"{[names[i] for i in used][:12]}; name them, as in columns=source:NAME,target:NAME, "
            "and likewise any weight, time or layer"
        )
    elif others:
        edge_format.doubts.append(
            f"the columns {unknown[:12]} are left out; confirm this with "
            f"columns={_as_option(roles, names)}, or add one as weight:NAME, time:NAME or "
            "layer:NAME"
        )
    return roles


def _as_option(roles: dict[str, int], names: list[str]) -> str:
    """Write roles as a value of ``columns=``: by name, or in order if a name is repeated."""
    if any(names.count(names[i]) > 1 for i in roles.values()):
        at = {i: role for role, i in roles.items()}
        return ",".join(at.get(i, SKIP) for i in range(max(at) + 1))
    spelled = ",".join(
        f"{role}:{names[roles[role]]}" for role in sorted(roles, key=roles.__getitem__)
    )
    return spelled if re.fullmatch(r"[\w:,.-]+", spelled) else repr(spelled)


def _roles_without_header(
    file_name: str, rows: list[list[str]], edge_format: EdgeFormat
) -> list[str]:
    """Give the roles in order of two columns or of a multiplex file. Refuse any other."""
    if not rows or len(rows[0]) <= 2:
        return ENDS
    columns = list(zip(*rows, strict=True))
    spelled = f"columns={','.join(_MULTIPLEX)}"
    if len(columns) == 4 and "multiplex" in file_name.lower():
        edge_format.doubts.append(
            f"read as a multiplex file because of its name; confirm this with {spelled}"
        )
        return _MULTIPLEX

    if len(columns) > 3 and rows[0][1:] == list(columns[0][1:]):
        raise TailgridError(
            "this is an adjacency matrix, not an edge list; load it with pandas and give "
            "degrees a scipy.sparse.coo_array of it"
        )
    raise _unnamed_columns_error(rows)


def _unnamed_columns_error(rows: list[list[str]]) -> TailgridError:
    """Ask for the roles of three or more columns, and suggest the likeliest first."""
    columns = list(zip(*rows, strict=True))
    likely = list(ENDS)
    for column in columns[2:]:
        role = _likely_role(column)
        likely.append(SKIP if role in likely else role)
    options = [likely]
    distinct = [len(set(column)) for column in columns]
    if len(columns) <= 4 and likely[2] != "time":
        layered = ["layer", *ENDS, *map(_likely_role, columns[3:])]
        if layered.count("layer") == 1:
            # A network has far fewer layers than nodes.
            is_likelier = 4 * distinct[0] < min(distinct[1:3])
            options = [layered, likely] if is_likelier else [likely, layered]
    if len(columns) == 5 and max(distinct[1], distinct[3]) < min(distinct[0], distinct[2]):
        # The extended multiplex form gives each end a layer of its own.
        options.insert(0, ["source", "layer", "target", SKIP, "weight"])
    seen = ", ".join(
        f"column {i + 1} {_LOOKS_OF_ROLE[_likely_role(column)]}"
        for i, column in enumerate(columns[:5])
        if i > 1
    )
    return TailgridError(
        f"has {len(columns)} columns and no header (first row: "
        f"{' '.join(rows[0][:8])[:80]}; {seen}); say what they are, perhaps "
        + " or ".join(f"columns={','.join(option[:8])}" for option in options)
    )


def _likely_role(column: Sequence[str]) -> str:
    """Guess from its values whether a column holds times, weights or layers."""
    values = [text for text in column if text]
    if all(re.match(r"\d{9,}(\.\d*)?$|\d+([-/.])\d+\2\d", text) for text in values):
        return "time"
    return "weight" if all(map(is_number, values)) else "layer"
