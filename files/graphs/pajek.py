"""Pajek's .net files."""

import re

import numpy as np

from ..delimited import words
from ..numerals import is_number, parse
from ..source import DataFile
from .edges import Edges
from .numbered import Listing, is_count, numbered_lines

_SECTIONS = ("*vertices", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def read(file: DataFile, text: str) -> Edges:
    lines = ((number, words(line)) for number, line in numbered_lines(text, "%") if line)
    number, cells = next((entry for entry in lines if entry[1][0].lower() != "*network"), (1, [""]))
    if cells[0].lower() != "*vertices" or not (2 <= len(cells) <= 3 and all(map(is_count, cells[1:]))):
        raise file.error("expected *Vertices and their number", number)
    listing, first_mode = Listing(file, int(cells[1])), int(cells[2]) if cells[2:] else 0
    section, names, matrix = "*vertices", dict[int, str](), list[tuple[int, str]]()
    relations = set[str]()
    for number, cells in lines:
        if relation := re.fullmatch(r"(\d+):", cells[0]):  # An edge may name its own.
            relations, cells = relations | {relation[1]}, cells[1:] or cells
        if cells[0].startswith("*"):
            relations |= set(re.findall(r":\s*(\d+)", " ".join(cells[1:3])))
            if (section := cells[0].lower()) not in _SECTIONS[1:]:
                raise file.error(f"the section {cells[0][:60]} is not read: save the one network alone", number)
        elif section == "*vertices":
            names[listing.node(number, cells[0])] = cells[:2][-1]
        elif section == "*matrix":
            matrix += [(number, cell) for cell in cells]
        elif section.endswith("list"):
            for head in cells[1:]:
                listing.add(number, cells[0], head, None, section == "*edgeslist")
        elif len(cells) < 2:
            raise file.error("an edge needs two ends: add the missing one", number)
        else:  # What follows may be a weight, or the edge's look, as in c Blue.
            has_weight = len(cells) > 2 and (is_number(cells[2]) or len(cells) == 3)
            listing.add(number, cells[0], cells[1], cells[2] if has_weight else None, section == "*edges")
    if matrix:
        _add_matrix(listing, matrix, first_mode)
    labels = [names.get(node, str(node + 1)) for node in range(listing.n_nodes)] if names else []
    repeats = len(set(labels)) < len(labels)
    edges = listing.edges(None if repeats else labels)
    edges.remarks += ["names repeat, so the nodes keep their numbers"] * repeats
    edges.remarks += [f"its {len(relations)} relations merged into one"] * (len(relations) > 1)
    if first_mode:
        edges.is_medium = np.arange(listing.n_nodes) < first_mode
    return edges


def _add_matrix(listing: Listing, cells: list[tuple[int, str]], first_mode: int) -> None:
    height, width = first_mode or listing.n_nodes, listing.n_nodes - first_mode
    if len(cells) != height * width:
        raise listing.file.error(f"the matrix has {len(cells):,} entries: give {height:,} by {width:,}", cells[-1][0])
    for at, (number, cell) in enumerate(cells):
        if parse(cell) != 0:
            listing.add(number, str(at // width + 1), str(first_mode + at % width + 1), cell, bool(first_mode))
