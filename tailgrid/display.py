"""Findings laid out as lines of text for a terminal, and as HTML for a notebook's cell."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from tailgrid.findings.finding import Finding, Section, TextTable
from tailgrid.findings.wording import MISSING, aligned

_WIDTH = 100
_LABEL_WIDTH = 12
_UNBROKEN_EQUALS = "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"
_FRAME_HEIGHT = 760
# The matrix comes first. The base keeps a link within the page from loading the notebook's own.
_IN_A_CELL = (
    '<base href="about:srcdoc"><style>body { display: flex; flex-direction: column; } '
    "body > * { flex: none; } #explorer { order: -1; margin-top: 0; }</style></head>"
)


def as_lines(sections: Iterable[Section]) -> list[str]:
    """Lay out findings as text, with a blank line before each paragraph."""
    lines: list[str] = []
    for section in sections:
        facts = [line for finding in section.findings for line in _fact_lines(finding)]
        paragraphs = [
            [section.title, *facts] if section.title else facts,
            *(_finding_lines(finding) for finding in section.findings if not finding.facts),
            _detail_lines(section.notes),
        ]
        for paragraph in filter(None, paragraphs):
            lines += ["", *paragraph]
    return lines


def wrapped(text: str, first_indent: str = "", indent: str = "") -> list[str]:
    """Break sentences into lines, at spaces only, and never within an equation such as k = 50."""
    lines = textwrap.wrap(
        text.replace(" = ", _UNBROKEN_EQUALS),
        _WIDTH,
        initial_indent=first_indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(_UNBROKEN_EQUALS, " = ") for line in lines]


def _finding_lines(finding: Finding) -> list[str]:
    text = f"{finding.heading}: {finding.text}" if finding.text else ""
    return _detail_lines([text, *finding.details])


def _fact_lines(finding: Finding) -> list[str]:
    lines = []
    for label, text in finding.facts:
        start = f"    {label:<{_LABEL_WIDTH}}"
        lines += wrapped(text, start, " " * len(start))
    return lines


def _detail_lines(details: Sequence[str | TextTable]) -> list[str]:
    lines: list[str] = []
    for detail in details:
        if isinstance(detail, str):
            lines += wrapped(detail)
        elif detail.rows:
            rows = [detail.header, *detail.rows] if detail.header else detail.rows
            in_ascii = [["-" if cell == MISSING else cell for cell in row] for row in rows]
            if lines and (detail.title or detail.header):
                lines.append("")
            lines += wrapped(detail.title)
            lines += aligned(in_ascii, detail.text_columns)
            lines += wrapped(detail.footnote, "  ", "  ")
    return lines


def as_html(sections: Iterable[Section]) -> str:
    """Lay out findings for a notebook. Every label is escaped, and no $ starts a formula."""
    parts = []
    for section in sections:
        if section.title and section.findings:
            parts.append(f"<h4>{escape(section.title)}</h4>")
        else:
            parts.append(_detail_html(section.title))
        for finding in section.findings:
            if finding.text:
                heading = f"<strong>{escape(finding.heading)}:</strong>"
                parts.append(f"<p>{heading} {escape(finding.text)}</p>")
            parts += map(_detail_html, finding.details)
        parts += map(_detail_html, section.notes)
    body = "".join(parts).replace("$", "<span>$</span>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _detail_html(detail: str | TextTable) -> str:
    """Lay out a line as a paragraph, or a table with its title and its footnote."""
    if isinstance(detail, str):
        return f"<p>{escape(detail)}</p>" if detail else ""

    def row_html(tag: str, cells: Sequence[str], explanation: Sequence[str] = ()) -> str:
        sides = ["left" if i < detail.text_columns else "right" for i in range(len(cells))]
        with_sides = [*zip(cells, sides, strict=True), *((text, "left") for text in explanation)]
        html = (f'<{tag} style="text-align: {side}">{escape(c)}</{tag}>' for c, side in with_sides)
        return f"<tr>{''.join(html)}</tr>"

    head = f"<thead>{row_html('th', detail.header)}</thead>" if detail.header else ""
    rows = (
        row_html("td", row, detail.explanations[i : i + 1]) for i, row in enumerate(detail.rows)
    )
    table = f"<table>{head}<tbody>{''.join(rows)}</tbody></table>"
    return _detail_html(detail.title) + table + _detail_html(detail.footnote)


@dataclass(frozen=True, repr=False)
class Explorer:
    """The interactive report, for a notebook to show."""

    page: str

    def _repr_html_(self) -> str:
        page = escape(self.page.replace("</head>", _IN_A_CELL, 1))
        return (
            f'<iframe srcdoc="{page}" sandbox="allow-scripts allow-downloads" title="tailgrid" '
            f'style="width: 100%; height: {_FRAME_HEIGHT}px; border: 0; background: white">'
            "</iframe><p><small>Click a cell for its pair, and scroll for the findings. If nothing "
            "shows, run this cell again or trust the notebook.</small></p>"
        )

    def __repr__(self) -> str:
        return "<an interactive report, which a notebook shows; write_report saves it as a file>"
