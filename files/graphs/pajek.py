"""Read Pajek's .net files: a section of vertices, and then sections of edges, of arcs or a matrix."""

import re
from collections.abc import Iterator

import numpy as np

from ..delimited import words
from ..numerals import is_number, parse
from ..source import DataFile
from .edges import Edges
from .numbered import Listing, is_count, numbered_lines

_EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def read(file: DataFile, text: str) -> Edges:
    """Read a Pajek file. In a two-mode network, the nodes of the first mode are the media."""
    lines = ((number, words(line)) for number, line in numbered_lines(text, "%") if line)
    n_nodes, first_mode = _read_counts(file, lines)
    listing = Listing(file, n_nodes)
    section = "*vertices"
    names: dict[int, str] = {}
    matrix: list[tuple[int, str]] = []  # Each entry, after its line's number.
    relations: set[str] = set()
    for number, cells in lines:
        if relation := re.fullmatch(r"(\d+):", cells[0]):  # An edge may name its own relation.
            relations.add(relation[1])
            cells = cells[1:] or cells
        if cells[0].startswith("*"):
            relations.update(re.findall(r":\s*(\d+)", " ".join(cells[1:3])))
            section = cells[0].lower()
            if section not in _EDGE_SECTIONS:
                raise file.error(f"the section {cells[0][:60]} is not read: save the one network alone", number)
        elif section == "*vertices":
            names[listing.node(number, cells[0])] = cells[1] if len(cells) > 1 else cells[0]
        elif section == "*matrix":
            matrix += [(number, cell) for cell in cells]
        else:
            _add_line(listing, section, number, cells)
    if matrix:
        _add_matrix(listing, matrix, first_mode)

    edges = _named_edges(listing, names)
    if len(relations) > 1:
        edges.remarks.append(f"its {len(relations)} relations merged into one")
    if first_mode:
        edges.is_medium = np.arange(n_nodes) < first_mode
    return edges


def _read_counts(file: DataFile, lines: Iterator[tuple[int, list[str]]]) -> tuple[int, int]:
    """Consume the *Vertices line. Return the number of nodes, and how many are of the first mode (0 for one mode)."""
    after_title = ((number, cells) for number, cells in lines if cells[0].lower() != "*network")
    number, (keyword, *counts) = next(after_title, (1, [""]))
    if keyword.lower() != "*vertices" or len(counts) not in (1, 2) or not all(map(is_count, counts)):
        raise file.error("expected *Vertices and their number", number)
    first_mode = int(counts[1]) if len(counts) == 2 else 0
    return int(counts[0]), first_mode


def _add_line(listing: Listing, section: str, number: int, cells: list[str]) -> None:
    """Add a line's one edge or, in a section of lists, the edges from its first node to all the others."""
    if section.endswith("list"):
        for head in cells[1:]:
            listing.add(number, cells[0], head, None, both_ways=section == "*edgeslist")
        return
    if len(cells) < 2:
        raise listing.file.error("an edge needs two ends: add the missing one", number)
    # What follows the ends may be a weight, or the edge's look, as in c Blue.
    has_weight = len(cells) > 2 and (is_number(cells[2]) or len(cells) == 3)
    listing.add(number, cells[0], cells[1], cells[2] if has_weight else None, both_ways=section == "*edges")


def _named_edges(listing: Listing, names: dict[int, str]) -> Edges:
    """Return the edges, with the nodes' names for labels if they are distinct."""
    if not names:
        return listing.edges()
    labels = [names.get(node, str(node + 1)) for node in range(listing.n_nodes)]
    if len(set(labels)) == len(labels):
        return listing.edges(labels)
    edges = listing.edges()
    edges.remarks.append("names repeat, so the nodes keep their numbers")
    return edges


def _add_matrix(listing: Listing, cells: list[tuple[int, str]], first_mode: int) -> None:
    """Add an edge for each entry that is not 0. With two modes, the rows are the first and the columns the second."""
    height = first_mode or listing.n_nodes
    width = listing.n_nodes - first_mode
    if len(cells) != height * width:
        raise listing.file.error(f"the matrix has {len(cells):,} entries: give {height:,} by {width:,}", cells[-1][0])
    for at, (number, cell) in enumerate(cells):
        if parse(cell) != 0:
            listing.add(number, str(at // width + 1), str(first_mode + at % width + 1), cell, bool(first_mode))
