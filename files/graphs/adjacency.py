"""A line per node, with its neighbours: METIS, and NetworkX's adjacency lists."""

import re

import numpy as np

from ...errors import InputError
from ..delimited import words
from ..source import DataFile
from .edges import Edges, between
from .numbered import Listing, numbered_lines

_COUNTS = re.compile(
    r"\s*+(?:%.*+\s++)*+([0-9]{1,18})[ \t]+([0-9]{1,18})(?:[ \t]+([01]{1,3})(?:[ \t]+([0-9]{1,4}))?)?[ \t]*\n"
)


def is_metis(file: DataFile, text: str) -> bool:
    """By its name and a line per node, or else by meeting every rule of the format."""
    counts = _COUNTS.match(text)
    if counts is None or file.header is not None or file.delimiter is not None:
        return False
    n, n_lines = (
        int(counts[1]),
        text.count("\n", counts.end(), len(text.rstrip())) + 1 - text.count("\n%", counts.end() - 1),
    )
    if file.suffix == ".metis" or n_lines > n:
        return file.suffix == ".metis"
    try:
        return n <= n_lines + text.count("\n", len(text.rstrip())) and len(from_metis(file, text).tails) > 0
    except InputError:
        return file.suffix == ".graph" and n_lines == n != int(counts[2])


def from_metis(file: DataFile, text: str) -> Edges:
    counts = _COUNTS.match(text)
    assert counts is not None
    listing, first = Listing(file, int(counts[1])), text.count("\n", 0, counts.end())
    sized, weighted_nodes, weighted = (flag == "1" for flag in (counts[3] or "").zfill(3))
    on_node = sized + weighted_nodes * int(counts[4] or 1)
    body = [(number, line) for number, line in numbered_lines(text, "%") if number > first]
    for node, (number, line) in enumerate(body, 1):
        cells = line.split()[on_node:]
        if weighted and len(cells) % 2:
            raise file.error("a neighbour has no weight: add it", number)
        for at in range(0, len(cells), 1 + weighted):
            listing.add(number, str(node), cells[at], cells[at + 1] if weighted else None, True)
    arcs = {(tail, head, weight) for _, tail, head, weight, _ in listing.rows}
    for number, tail, head, weight, _ in listing.rows:
        if (head, tail, weight) not in arcs or tail == head:
            fix = "METIS lists each edge alike at both its ends, and has no loops"
            raise file.error(f"the edge to {head + 1} does not come back: {fix}", number)
    if len(body) < listing.n_nodes or len(listing.rows) != 2 * int(counts[2]):
        found = f"{min(len(body), listing.n_nodes):,} nodes and {len(listing.rows) // 2:,} edges"
        raise file.error(f"it has {found}, not as many as it promises: fetch it again, or correct the counts", first)
    listing.rows = [row for row in listing.rows if row[1] < row[2]]
    edges = listing.edges()
    edges.remarks += ["the nodes' weights not used"] * bool(on_node)
    return edges


def is_adjlist(file: DataFile, text: str) -> bool:
    return file.suffix == ".adjlist" or re.match(r"#.*\n# GMT .*\n#", text) is not None


def from_adjlist(file: DataFile, text: str) -> Edges:
    lines = [(number, line) for number, line in numbered_lines(text, "#") if line]
    mark = {"tab": "\t", "whitespace": None}.get(file.delimiter or "", file.delimiter)
    nodes, listed = list[str](), list[tuple[int, str, str]]()
    for number, line in lines:
        if line.endswith("}"):
            raise file.error("multiline adjacency lists are not read: save the graph as GraphML", number)
        tail, *heads = filter(None, map(str.strip, line.split(mark))) if mark else words(line)
        nodes += [tail, *heads]
        listed += [(number, tail, head) for head in heads]
    edges = between(file.name, [row[1] for row in listed], [row[2] for row in listed], nodes)
    edges.lines = np.array([row[0] for row in listed])
    return edges
