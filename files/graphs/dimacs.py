"""Read DIMACS graphs: `e` lines as in .col, `a` lines as in .gr, and PACE's bare pairs."""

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
    """Find the problem line. Its groups are the kind of problem, and the numbers of nodes and of edges."""
    return _PROBLEM.search(text, 0, 2**16) or _BARE_COUNTS.match(text, 0, 2**16)


def fits(file: DataFile, text: str) -> bool:
    """Tell whether a file opens with the problem line of DIMACS."""
    return _counts(text) is not None


def read(file: DataFile, text: str) -> Edges:
    """Read a DIMACS file, and check it against the number of edges that it promises."""
    problem = _counts(text)
    assert problem is not None
    problem_kind, n_nodes, n_edges = problem.groups()
    if problem_kind in _NOT_GRAPHS:
        raise file.error(f"it is a DIMACS {problem_kind} file, which holds no graph: give one with e or a lines")
    listing = Listing(file, int(n_nodes))
    header_line = text.count("\n", 0, problem.end()) + 1
    n_node_lines = 0
    for number, line in numbered_lines(text, "c"):
        if number == header_line or not line or (number < header_line and not problem_kind):
            continue
        kind, *cells = line.split() if line[0].isalpha() else ["e", *line.split()]
        if kind in ("n", "v"):
            n_node_lines += 1
        elif kind in ("e", "a") and 2 <= len(cells) <= 3:
            weight = cells[2] if len(cells) == 3 else None
            listing.add(number, cells[0], cells[1], weight, both_ways=kind == "e")
        else:
            raise file.error("expected e or a, two nodes and at most a weight: correct the line", number)

    promised = int(n_edges)
    found = len(listing.rows)
    # Well-known instances count an edge twice, or list it twice.
    if promised not in (found, 2 * found) and found != 2 * promised:
        fix = "fetch it again, or correct the count"
        raise file.error(f"it promises {promised:,} edges and has {found:,}: {fix}", header_line)
    edges = listing.edges()
    if n_node_lines:
        edges.remarks.append(f"{n_node_lines:,} lines on nodes not used")
    if promised != found:
        edges.remarks.append(f"its header counts {promised:,} edges")
    return edges
