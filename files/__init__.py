"""Users' files and objects, through one reader for graphs and one for tables."""

from .graphs import Graph, read_bipartite, read_graph
from .source import DataFile
from .tables import Table, read_table

__all__ = ["DataFile", "Graph", "Table", "read_bipartite", "read_graph", "read_table"]
