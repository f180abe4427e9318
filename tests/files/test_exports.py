"""A clean table of each kind is changed as exports change it. The answer stays, or a refusal names the column."""

import dataclasses
import re
from collections.abc import Callable

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import arcs, build, seeds
from hypothesis import given, settings

from submodgym import InputError, Limit
from submodgym.agents.history import read_history
from submodgym.files import read_bipartite, read_graph, read_numbers, read_table
from submodgym.files.counts import read_counts
from submodgym.files.distances import read_distances, read_ways
from submodgym.files.graphs.arcs import read_links
from submodgym.files.groups import read_groups
from submodgym.files.limits import read_limits
from submodgym.files.places import read_places
from submodgym.files.pools import read_pool

MEDIA = ["TV", "Radio", "Web", "Print"]
TOWNS = ["Ash", "Elm", "Oak", "Fir"]
TAILS = ["Ash", "Ash", "Elm", "Elm"]
HEADS = ["Oak", "Fir", "Oak", "Fir"]
LENGTHS = [4.5, 12, 7, 3]
CHANCES = [0.2, 0.35, 0.1, 0.05]
SQUARE = [[0, 5, 7, 9], [5, 0, 4, 6], [7, 4, 0, 3], [9, 6, 3, 0]]


def places(path):
    table = read_places(path, "sites", peopled=True, features=True)
    return (list(table.labels), table.degrees, table.points.tolist(), table.people.tolist()), table.notes


def pool(path):
    table = read_pool(path, "data")
    return (list(table.labels), sorted(table.points.T.tolist())), table.notes


def topics(path):
    table = read_table(path, "topics")
    return (table.labels(), sorted(table.fractions(table.unlabelled()).T.tolist())), ()


def pairs(read):
    def answer(path):
        table = read(path, "distances")
        rows = zip(table.tails, table.heads, table.lengths, strict=True)
        return {(table.origins[tail], table.destinations[head], length) for tail, head, length in rows}, table.notes

    return answer


def by_medium(option):
    def answer(path):
        numbers = read_numbers(option, path).by(MEDIA)
        return numbers.values.tolist(), numbers.notes

    return answer


def listed(option):
    def answer(path):
        entries, notes = read_counts(option, path, MEDIA.__contains__)
        return [(label, count) for _, label, count in entries], notes

    return answer


def history(path):
    problem = build("BudgetAllocation", graph=list(zip(MEDIA, TOWNS, strict=True)))
    steps, notes = read_history(path, problem, None)
    return [(label, seen) for _, label, seen in steps], notes


def edges(read):
    def answer(path):
        graph = read(path)
        return arcs(graph), graph.notes

    return answer


@dataclasses.dataclass
class Kind:
    """A clean table, its reader, and the answer that it must give."""

    clean: dict[str, list]
    read: Callable
    answer: object
    shares: tuple[str, ...] = ()  # The columns that a workbook may show as percentages.
    names_elements: bool = False  # Whether the header has elements' names, which no export changes.
    may_refuse: tuple[str, ...] = ()  # The added columns that it may refuse, and need not read past.


FLAGS = ("verified", "checked")
LISTED_PAIRS = set(zip(TAILS, HEADS, LENGTHS, strict=True))
KINDS = {
    "degrees": Kind(
        {"name": TOWNS, "lat": [51.5, 52, 53, 54], "lon": [1, 2.5, 3, 4], "population": [100, 300, 50, 70]},
        places,
        (TOWNS, True, [[1, 51.5], [2.5, 52], [3, 53], [4, 54]], [100, 300, 50, 70]),
    ),
    "plane": Kind(
        {"town": TOWNS, "x": [10, 20, 30, 45], "y": [5, 7, 9, 11], "people": [100, 300, 50, 70]},
        places,
        (TOWNS, False, [[10, 5], [20, 7], [30, 9], [45, 11]], [100, 300, 50, 70]),
    ),
    "pool": Kind(
        {"name": TOWNS, "logP": LENGTHS, "pKa": [5, 7, 9, 11], "size": CHANCES},
        pool,
        (TOWNS, [CHANCES, LENGTHS, [5, 7, 9, 11]]),
    ),
    "topics": Kind(
        {"title": TOWNS, "sport": CHANCES, "news": [0.5, 0, 1, 0.25]},
        topics,
        (TOWNS, [CHANCES, [0.5, 0, 1, 0.25]]),
        shares=("sport", "news"),
        may_refuse=("verified",),
    ),
    "distances": Kind(
        {"origin": TAILS, "destination": HEADS, "distance": LENGTHS}, pairs(read_distances), LISTED_PAIRS
    ),
    "matrix": Kind(
        {"town": TOWNS, **dict(zip(TOWNS, SQUARE, strict=True))},
        pairs(read_distances),
        {(TOWNS[row], TOWNS[column], length) for (row, column), length in np.ndenumerate(SQUARE)},
        names_elements=True,
        may_refuse=("checked",),
    ),
    "ways": Kind(
        {"from": TAILS, "to": HEADS, "minutes": LENGTHS},
        pairs(read_ways),
        LISTED_PAIRS | set(zip(HEADS, TAILS, LENGTHS, strict=True)),
    ),
    "prices": Kind({"channel": MEDIA, "cost": LENGTHS, "cap": [2, 3, 3, 5]}, by_medium("costs"), LENGTHS),
    "caps": Kind({"channel": MEDIA, "cost": LENGTHS, "cap": [2, 3, 3, 5]}, by_medium("slots"), [2, 3, 3, 5]),
    "chances": Kind({"channel": MEDIA, "chance": CHANCES}, by_medium("success"), CHANCES, shares=("chance",)),
    "groups": Kind(
        {"channel": MEDIA, "group": ["On air", "On air", "Online", "Paper"]},
        lambda path: read_groups(path, MEDIA.__contains__),
        [("TV", "On air"), ("Radio", "On air"), ("Web", "Online"), ("Print", "Paper")],
        may_refuse=FLAGS,
    ),
    "limits": Kind(
        {"name": MEDIA, "max": [200, 2, 3, 50], "measure": ["cost", "count", "count", "cost"]},
        read_limits,
        [Limit("TV", 200), Limit("Radio", 2, measure="count"), Limit("Web", 3, measure="count"), Limit("Print", 50)],
        may_refuse=FLAGS,
    ),
    "shares of the budget": Kind(
        {"name": MEDIA, "max": ["25%", "50%", "50%", "12.5%"]},
        lambda path: read_limits(path, 800),
        [Limit("TV", 200), Limit("Radio", 400), Limit("Web", 400), Limit("Print", 100)],
        shares=("max",),
        may_refuse=FLAGS,
    ),
    "shortlist": Kind({"channel": MEDIA}, listed("only"), [(medium, 1) for medium in MEDIA], may_refuse=FLAGS),
    "yes and no": Kind(
        {"channel": MEDIA, "eligible": ["yes", "no", "no", "yes"]},
        listed("only"),
        [("TV", 1), ("Print", 1)],
        may_refuse=FLAGS,
    ),
    "plan": Kind(
        {"channel": MEDIA, "count": [2, 3, 3, 5]},
        listed("given"),
        list(zip(MEDIA, [2, 3, 3, 5], strict=True)),
        may_refuse=FLAGS,
    ),
    "history": Kind(
        {"buy": MEDIA, "seen": TOWNS},
        history,
        [(medium, [town]) for medium, town in zip(MEDIA, TOWNS, strict=True)],
        may_refuse=FLAGS,
    ),
    "edges": Kind(
        {"source": TAILS, "target": HEADS, "probability": CHANCES},
        edges(read_bipartite),
        set(zip(TAILS, HEADS, CHANCES, strict=True)),
        shares=("probability",),
    ),
    "numbered edges": Kind(
        {"source": [11, 11, 12, 12], "target": [13, 14, 13, 14]},
        edges(read_graph),
        {("11", "13", 1), ("11", "14", 1), ("12", "13", 1), ("12", "14", 1)},
        may_refuse=("checked",),
    ),
    "links": Kind(
        {"from": TAILS, "to": HEADS},
        edges(read_links),
        {(*ends, 1) for ends in zip(TAILS + HEADS, HEADS + TAILS, strict=True)},
        may_refuse=FLAGS,
    ),
}
ADDED = {
    "": [0, 1, 2, 3],
    "Unnamed: 0": [0, 1, 2, 3],
    "id": [1, 2, 3, 4],
    "OBJECTID": [17, 4, 230, 9],
    "record_id": ["r17", "r4", "r230", "r9"],
    "rank": [2, 4, 1, 3],
    "verified": ["yes", "no", "yes", "yes"],
    "checked": [1, 0, 0, 1],
    "Remarks": ["ask again", "", "new, in 2025", ""],
}
RESPELLINGS = [str, str, str.upper, str.title, "total_{}".format, "{} (2025)".format]


def exported(kind, rng):
    """The clean table with added columns, other spellings and another order. Also the added columns' names."""
    columns = {}
    for name, cells in kind.clean.items():
        respell = str if kind.names_elements else RESPELLINGS[rng.integers(len(RESPELLINGS))]
        columns[respell(name)] = cells
    added = rng.choice(list(ADDED), rng.integers(4), replace=False).tolist()
    if kind.read in (pool, topics) and "checked" in added:  # Among features, 0 and 1 are a feature like any other.
        added.remove("checked")
    columns |= {name: ADDED[name] for name in added}
    order = sorted(rng.permutation(list(columns)).tolist(), key=bool)  # An index without a name comes first.
    return pd.DataFrame({name: columns[name] for name in order}), added


def save_workbook(frame, path, shares):
    """With equal neighbours in a column merged, and shares shown as percentages."""
    book = openpyxl.Workbook()
    page = book.active
    page.append(list(frame.columns))
    for column, (name, cells) in enumerate(frame.items(), 1):
        is_share = any(share in name.lower() for share in shares)
        for row, value in enumerate(cells, 2):
            cell = page.cell(row, column, float(value[:-1]) / 100 if str(value).endswith("%") else value)
            cell.number_format = "0.0%" if is_share else "General"
        for row in (2, 3, 4):
            value = page.cell(row, column).value
            if value not in (None, "") and value == page.cell(row + 1, column).value:
                page.merge_cells(start_row=row, end_row=row + 1, start_column=column, end_column=column)
    book.save(path)


@pytest.mark.parametrize("name", KINDS)
@settings(max_examples=60)
@given(seeds)
def test_an_export_gives_the_same_answer_or_a_refusal_that_names_the_column(tmp_path_factory, name, seed):
    kind = KINDS[name]
    rng = np.random.default_rng(seed)
    frame, added = exported(kind, rng)
    is_workbook = rng.random() < 0.25
    path = tmp_path_factory.mktemp("export") / ("table.xlsx" if is_workbook else "table.csv")
    if is_workbook:
        save_workbook(frame, path, kind.shares)
    else:
        frame.to_csv(path, index=False)

    try:
        answer, notes = kind.read(path)
    except InputError as refusal:
        assert any(column in str(refusal) for column in added if column in kind.may_refuse), frame
        return
    assert answer == kind.answer, frame

    # The roles in the line that says what was read, given back, read the same.
    roles = re.findall(r"(?:[;,] )([a-z]+=.*?)(?=[;,] |$)", " ".join(notes))
    if roles:
        assert kind.read(f"{path}::{','.join(roles)}")[0] == kind.answer
