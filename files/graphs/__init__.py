"""Graphs: `layouts` recognises a source and lists its `edges`, and `arcs` settles direction, repeats and loops."""

from .arcs import Graph, read_bipartite, read_graph

__all__ = ["Graph", "read_bipartite", "read_graph"]
