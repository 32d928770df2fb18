"""Edge lists, and the degrees and reciprocity of the networks that they describe.

`read_edges` is in `reading`. It opens each file with `delimited` or `parquet`. `layout` finds the
fields of a text, `conventions` and `roles` say what the columns mean, and `values` types them.

`degrees` and `reciprocity` are in `counting`. Before it, `inputs` brings the edges to one form and
`survey` goes through them once. After it, `assembly` turns the counts into an array.
"""

from tailgrid.io.edges.counting import degrees, reciprocity
from tailgrid.io.edges.reading import read_edges

__all__ = ["degrees", "read_edges", "reciprocity"]
