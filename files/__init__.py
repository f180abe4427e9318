"""Users' graphs and tables in, and results out. Nothing here knows a problem.

A file is read in one order:

1. `source` finds its bytes, and `decoding` makes text of them.
2. `delimited`, `workbooks` or `frames` splits it into typed `cells`.
3. Its layout is recognised on evidence: `header` for every table, `graphs.layouts` and `readings` for those.
   `loading` takes these three steps, and gives a `Table`.
4. Each kind of table, such as `places` or `limits`, declares its `roles`, and `columns` gives them to the columns.
5. `numerals` and `dates` read the cells, and `labels` matches rows to elements.
"""

from .graphs import Graph, read_bipartite, read_graph
from .labels import Numbers, name_elements
from .loading import read_table
from .options import read_numbers
from .readings import Readings, read_readings
from .source import DataFile
from .tables import Table

__all__ = [
    "DataFile", "Graph", "Numbers", "Readings", "Table", "name_elements", "read_bipartite", "read_graph",
    "read_numbers", "read_readings", "read_table",
]  # fmt: skip
