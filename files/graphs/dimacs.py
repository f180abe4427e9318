"""DIMACS: `e` lines as in .col, `a` lines as in .gr, and PACE's bare pairs."""

import re

from ..source import DataFile
from .edges import Edges
from .numbered import Listing, numbered_lines

_NOT_GRAPHS = ("cnf", "wcnf", "sat", "hs")
_KINDS = "|".join(("edges?", "col", "sp", "tw", "td", "tdp", "ds", "cep", "mat", "max", "min", "asn", *_NOT_GRAPHS))
_PROBLEM = re.compile(rf"(?m)^[ \t]*+p[ \t]++({_KINDS})[ \t]++([0-9]{{1,18}})[ \t]++([0-9]{{1,18}})(?!\S)")
# Some copies have only the two counts for a p line, perhaps below another number.
_BARE_COUNTS = re.compile(r"\s*+(?:[0-9]++\s*\n\s*+)?()([0-9]{1,18})[ \t]++([0-9]{1,18})(?=\s++e(?:[ \t]++[0-9]++){2})")


def _counts(text: str) -> re.Match[str] | None:
    return _PROBLEM.search(text, 0, 2**16) or _BARE_COUNTS.match(text, 0, 2**16)


def fits(file: DataFile, text: str) -> bool:
    return _counts(text) is not None


def read(file: DataFile, text: str) -> Edges:
    problem = _counts(text)
    assert problem is not None
    if problem[1] in _NOT_GRAPHS:
        raise file.error(f"it is a DIMACS {problem[1]} file, which holds no graph: give one with e or a lines")
    listing, promised, on_nodes = Listing(file, int(problem[2])), int(problem[3]), 0
    first = text.count("\n", 0, problem.end()) + 1
    for number, line in numbered_lines(text, "c"):
        if number == first or not line or (number < first and not problem[1]):
            continue
        kind, *cells = line.split() if line[0].isalpha() else ["e", *line.split()]
        if kind in ("n", "v"):
            on_nodes += 1
        elif kind in ("e", "a") and 2 <= len(cells) <= 3:
            listing.add(number, cells[0], cells[1], cells[2] if cells[2:] else None, kind == "e")
        else:
            raise file.error("expected e or a, two nodes and at most a weight: correct the line", number)
    # Well-known instances count an edge twice, or list it twice.
    if 2 * (found := len(listing.rows)) not in (promised, 2 * promised, 4 * promised):
        raise file.error(
            f"it promises {promised:,} edges and has {found:,}: fetch it again, or correct the count", first
        )
    edges = listing.edges()
    edges.remarks += [f"{on_nodes:,} lines on nodes not used"] * bool(on_nodes)
    edges.remarks += [f"its header counts {promised:,} edges"] * (promised != found)
    return edges
