"""What NetworkX, pandas and openpyxl write comes back, and any bytes give a result or a message."""

import contextlib
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import CASES, arcs, seeds
from hypothesis import given, settings
from hypothesis import strategies as st

from submodgym import InputError
from submodgym.files import read_bipartite, read_graph, read_numbers, read_readings, read_table, source

PLAIN = ["a", "Zoë", "東京", "R&D", "x-1", "B.2", "NA", "e", "user7"]
AWKWARD = [*PLAIN, "Old Town", "R&amp;D", "<b>", "a,b", "c;d", "O'Neil", "50% off", "a 1e5"]
QUOTED = [*AWKWARD, 'the "best"', "two\n\nlines"]


def _pandas(to_frame, method, **options):
    return lambda graph, path: getattr(to_frame(graph), method)(path, **options)


def _json(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))


# By file name: the writer, the labels that it can hold, and whether it declares the direction.
WRITERS = {
    "g.graphml": (nx.write_graphml, QUOTED, True),
    "g.gexf": (nx.write_gexf, QUOTED, True),
    "g.gml": (nx.write_gml, QUOTED, True),
    "g.json": (_json, QUOTED, True),
    "g.net": (nx.write_pajek, AWKWARD, True),
    "g.edgelist": (nx.write_edgelist, PLAIN, False),
    "weighted.txt": (nx.write_weighted_edgelist, PLAIN, False),
    "edges.csv": (_pandas(nx.to_pandas_edgelist, "to_csv"), QUOTED, False),
    "edges.tsv": (_pandas(nx.to_pandas_edgelist, "to_csv", sep="\t", index=False), QUOTED, False),
    "edges.txt": (_pandas(nx.to_pandas_edgelist, "to_csv", sep=";", decimal=",", index=False), QUOTED, False),
    "edges.xlsx": (_pandas(nx.to_pandas_edgelist, "to_excel"), QUOTED, False),
    "matrix.csv": (_pandas(nx.to_pandas_adjacency, "to_csv"), QUOTED, False),
    "matrix.xlsx": (_pandas(nx.to_pandas_adjacency, "to_excel"), QUOTED, False),
}


def _fresh(tmp_path_factory, name):
    source._remembered.cache_clear()
    return tmp_path_factory.getbasetemp() / name


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=40)
@given(seeds)
def test_graphs(tmp_path_factory, name, seed):
    rng, (write, names, declares) = np.random.default_rng(seed), WRITERS[name]
    n, directed = int(rng.integers(3, 9)), bool(rng.integers(2))
    graph = nx.gnm_random_graph(n, int(rng.integers(n, 2 * n)), seed, directed)
    labels = [
        rng.permutation(names).tolist(),
        list(range(n)),
        (rng.permutation(90) + 10).tolist(),
        [(i, 0) for i in range(n)],
    ]
    graph = nx.relabel_nodes(graph, dict(enumerate(labels[rng.integers(3 if declares or "xlsx" in name else 4)])))
    nx.set_edge_attributes(graph, {edge: float(rng.choice([1e-05, 0.5, 0.0625, 3])) for edge in graph.edges}, "weight")
    write(graph, path := _fresh(tmp_path_factory, name))
    found = arcs(read_graph(path, None if declares else directed, "weight"))
    expected = graph.to_directed().edges(data="weight")
    assert {(str(u), str(v), w) for u, v, w in found} == {(str(u), str(v), w) for u, v, w in expected}


@given(seeds)
def test_adjacency_lists_and_frames(tmp_path_factory, seed):
    graph = nx.gnm_random_graph(6, 9, seed, directed=True)
    nx.write_adjlist(graph, path := _fresh(tmp_path_factory, "g.txt"))
    for given_graph in (path, nx.to_pandas_edgelist(graph), nx.to_pandas_adjacency(graph), graph.edges):
        assert {(int(u), int(v)) for u, v, _ in arcs(read_graph(given_graph))} == set(graph.edges)


@pytest.mark.parametrize(("name", "options"), [("t.csv", {}), ("t.txt", {"sep": ";", "decimal": ","}), ("t.xlsx", {})])
@settings(max_examples=40)
@given(seeds)
def test_tables(tmp_path_factory, name, options, seed):
    rng = np.random.default_rng(seed)
    labels = rng.permutation([label for label in QUOTED if label != "NA"])[: rng.integers(2, 9)].tolist()
    costs = rng.choice([1e-05, 0.5, 1234.5678, 3, 25_000], len(labels))
    frame = pd.DataFrame({"Item": labels, "Cost": costs, "Cap": 2, "Remarks": rng.choice(["", *QUOTED], len(labels))})
    frame = frame[rng.permutation(frame.columns)]
    write = frame.to_excel if name.endswith("xlsx") else frame.to_csv
    write(path := _fresh(tmp_path_factory, name), index=bool(rng.integers(2)), **options)
    for table in (path, frame):
        assert read_numbers("costs", table).by(labels[::-1]).values.tolist() == costs[::-1].tolist()


READERS = [
    lambda path: read_bipartite(path).tails,
    lambda path: read_graph(path, weight="weight").values,
    lambda path: read_table(path, "t").numbers(),
    lambda path: read_numbers("costs", path).by(["Radio", "TV"]).values,
    lambda path: read_numbers("level_probs", path).values,
    lambda path: np.nan_to_num(read_readings(path).values),
]
PIECES = [
    *[
        "1",
        "23",
        "007",
        "0.5",
        "1e3",
        "-",
        "a",
        "é",
        ",",
        ";",
        '"',
        "'",
        "#",
        "%",
        "{",
        "}",
        "(",
        ")",
        "$",
        "\x00",
        "nan",
        "²",
        "1,000",
        "n/a",
        "source",
        "target",
        "weight",
        "time",
        "cost",
        "id",
        "sep=",
    ],
    *[" ", "\t", "\n", "\n", "\r", "{'weight': 1}", "graph [", "<graphml", '{"', "p edge 2 1", "*Vertices 2", "1/2/24"],
]
STARTS = [b"", b"", b"", *(path.read_bytes() for path in sorted(CASES.rglob("*.*")))]


@pytest.mark.slow
@settings(max_examples=700)
@given(seeds, st.binary(max_size=4))
def test_fuzzing_gives_a_result_or_a_message(tmp_path_factory, seed, noise):
    rng, path = np.random.default_rng(seed), _fresh(tmp_path_factory, "fuzz.txt")
    content = STARTS[rng.integers(len(STARTS))]
    for piece in [*rng.choice(PIECES, rng.integers(4 if content else 30)), *[noise] * (rng.random() < 0.1)]:
        at = rng.integers(len(content) + 1)
        content = content[:at] + (piece if piece is noise else piece.encode()) + content[at + rng.geometric(0.5) - 1 :]
    path.write_bytes(content)
    for read in READERS:
        with contextlib.suppress(InputError):
            result = read(path)
            assert result.size and np.isfinite(result).all()
