"""Files as people save them."""

import gzip
import json

import networkx as nx
import numpy as np
import openpyxl
import pytest
import scipy.io
from helpers import arcs, real
from hypothesis import given, settings
from hypothesis import strategies as st

from submodgym import DataFile, InputError
from submodgym.files import read_bipartite, read_graph, read_table, source
from submodgym.files.delimited import split, split_long
from submodgym.files.graphs import edge_lists

EDGES = {("Zoë A", "b", 0.5), ("b", "c", 0.25), ("c", "Zoë A", 0.125)}
CLEAN = "source,target,weight\nZoë A,b,0.5\nb,c,0.25\nc,Zoë A,0.125\n"
TABLE = "name,x,y\nZoë A,0.5,1250\nb,0.25,3\n"


SPELLINGS = {
    "clean": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "look-alikes": lambda text: text.replace("ë A", "e\u0308\xa0A"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "declared": lambda text: "sep=|\n" + text.replace(",", "|"),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace("Zoë A", '"Zoë A"').replace(",", "  "),
    "quoted": lambda text: "\n".join('"' + line.replace(",", '", "') + '"' for line in text.splitlines()),
    "case": lambda text: text.split("\n")[0].upper() + "\n" + text.split("\n", 1)[1],
    "no header": lambda text: text.split("\n", 1)[1],
    "blank rows": lambda text: "\n" + text.replace("\n", "\n,,\n\n"),
    "title": lambda text: "Survey of 2024,,\n\n" + text,
    "comments": lambda text: "# made today\n" + text + "% the end\n",
    "percent": lambda text: text.replace("0.5", "50%").replace("0.25", "25 %").replace("1250", '"1,250.0"'),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_reads_like_the_clean_file(spelling, saved):
    assert arcs(read_graph(saved(SPELLINGS[spelling](CLEAN)), weight="weight")) == EDGES
    table = read_table(saved(SPELLINGS[spelling](TABLE), "t.csv"), "table")
    assert (table.labels(), table.numbers().tolist()) == (["Zoë A", "b"], [[0.5, 1250], [0.25, 3]])


def test_formats_that_libraries_write(tmp_path, saved):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(sorted(EDGES))
    nx.write_graphml(graph, tmp_path / "g.graphml.gz")
    nx.write_gml(graph, tmp_path / "g.gml")
    saved(json.dumps(nx.node_link_data(graph, edges="links")), "g.json")
    book = openpyxl.Workbook()
    for row in [["Title"], [], ["Weight", "To", "From"], *([w, v, u] for u, v, w in EDGES)]:
        book.active.append(row)
    book.save(tmp_path / "g.xlsx")
    for name in ("g.graphml.gz", "g.gml", "g.json", "g.xlsx"):
        assert arcs(read_graph(tmp_path / name, weight="weight")) == EDGES
    numbered = nx.convert_node_labels_to_integers(graph, 1)
    nx.write_edgelist(numbered, tmp_path / "g.edgelist")
    scipy.io.mmwrite(tmp_path / "g.mtx", nx.to_scipy_sparse_array(numbered))
    for name in ("g.edgelist", "g.mtx"):
        assert {(int(u), int(v), w) for u, v, w in arcs(read_graph(tmp_path / name, weight="weight"))} == set(
            numbered.edges(data="weight")
        )
    np.save(tmp_path / "t.npy", np.eye(2))
    assert read_table(tmp_path / "t.npy", "t").numbers().tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("% sym unweighted\n% 1 2 2\n1 2\n", {("1", "2"), ("2", "1")}),
        ("% bip unweighted\n1 1\n", {("L1", "R1")}),
        ("3 2\n0 1\n1 2\n", {("0", "1"), ("1", "2")}),
        ("007 1000000000000\n010 007\n", {("007", "1000000000000"), ("010", "007")}),
        ("#ai,bob\n#ml,bob\nx,bob\n", {("#ai", "bob"), ("#ml", "bob"), ("x", "bob")}),
        ("#from to\n1 2\n#3 4\n2 3\n", {("1", "2"), ("2", "3")}),
        ("My network\nsource target\na b\nb c\n", {("a", "b"), ("b", "c")}),
        ("user1 user2\nuser2 user3\n", {("user1", "user2"), ("user2", "user3")}),
        ("start,end\nend,x\n", {("end", "x")}),
        ("1 2 0,5\n2 3 0,25\n", {("1", "2"), ("2", "3")}),
    ],
)
def test_edge_lists(text, expected, saved):
    assert {arc[:2] for arc in arcs(read_graph(saved(text)))} == expected


@pytest.mark.parametrize(
    ("content", "message", "answer", "count"),
    [
        ("a;b;1.250\nb;c;2\n", "give decimal", {"decimal": "."}, 2),
        ("3 2 \n1 2\n2 3\n", "give header", {"header": False}, 3),
        ("zender,kijker\ntv,a\ntv,b\nradio,a\n", "give header", {"header": True}, 3),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(content, message, answer, count, saved):
    weight = "weight" if "decimal" in answer else None
    with pytest.raises(InputError, match=message):
        read_graph(saved(content), weight=weight)
    assert len(read_graph(DataFile(saved(content), **answer), weight=weight).tails) == count


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n3\n4 5\n", "line 2: an edge needs two ends"),
        ("a,b\nb,c\nc,a,d\n", "line 3: 3 cells"),
        ('a,b\n"b,c\nc,a\n', "line 2: a quotation mark"),
        ("1,2,3,4,5\n2,3,4,5,9\n", "may be a matrix or a list of edges"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 0,5\n", "not a real entry"),
        ("%%MatrixMarket matrix coordinate pattern general\n1000000000000 1000000000000 1\n1 2\n", "the limit is"),
        ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>', "entities"),
        ("<graphml>" + "<a>" * 100_000, "nests deeper"),
        ('{"nodes": ' + "[" * 100_000, "nests deeper"),
        ("graph [ " + "a [ " * 100_000, "nests deeper"),
        (gzip.compress(b"1 2\n" * 99)[:-9], "cut off"),
        (
            b"\x93NUMPY\x01\x00\x50\x00{'descr':'<f8','fortran_order':False,'shape':(99999999,99999999)}".ljust(90),
            "npy",
        ),
    ],
    ids=range(12),
)
def test_faults_are_refused(content, message, saved):
    with pytest.raises(InputError, match=message):
        read_graph(saved(content))


def test_the_size_limit_counts_unpacked_bytes(saved, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_graph(saved(gzip.compress(b"1 2\n" * 2**20)))


def test_a_typo_in_the_first_row_is_not_taken_for_a_header(saved):
    with pytest.raises(InputError, match="line 1, column 2"):
        read_table(saved("0.1,o.2,0.3\n0.1,0.2,0.3\n0.1,0.2,0.3\n"), "t").numbers()


@pytest.mark.parametrize(
    ("name", "nodes", "count"),
    [("out.ego-twitter", 23_370, 33_101), ("digg_graph_100.tsv", 3523, 90_244), ("wiki-Vote.txt", 7115, 103_689),
     ("congress.edgelist", 475, 13_289), ("dolphins.mtx", 62, 2 * 159), ("lesmis.gml", 77, 2 * 254)],
)  # fmt: skip
def test_real_graphs(name, nodes, count):
    graph = read_graph(real(name))
    assert (len(graph.tail_labels), len(graph.tails)) == (nodes, count)


def test_real_tables_and_twitter_as_bipartite():
    names = ("intel-lab.csv.gz", "signs-doc-topics.csv", "site-optus-melbCBD.csv", "users-melbcbd-generated.csv")
    assert [read_table(real(name), "t").shape for name in names] == [(128_377, 5), (1867, 70), (125, 10), (816, 2)]
    assert "938 media, 22,964 customers, 33,101 edges" in read_bipartite(real("out.ego-twitter")).notes[0]


PIECES = [
    *["1", "007", "0.5", "1e3", "-", "a", "é", ",", ";", '"', "'", "#", "%", "{", "}", "nan", "²", "1,000"],
    " ",
    "\t",
    "\n",
    "{'weight': 1}",
]


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.sampled_from([" ", "\t", ","]),
    st.sampled_from(["", "# c\n", "from{0}to{0}w\n", "9{0}1200{0}1\n"]),
    st.integers(0, 1199),
    st.sampled_from(["", *PIECES]),
)
def test_the_fast_path_reads_what_the_general_one_does(mark, top, where, piece):
    lines = [mark.join(map(str, (index % 17, index * 7 % 31, index / 1600))) for index in range(1200)]
    lines[where] = lines[where][: where % 5] + piece + lines[where][where % 5 :]
    file, text = DataFile("f"), top.format(mark) + "\n".join(lines)

    def outcome(read):
        try:
            edges = read()
            return list(edges.labels), edges.tails.tolist(), edges.lines.tolist(), edges.read_columns([0]).tolist()
        except InputError:
            return None

    assert outcome(lambda: edge_lists.from_sheet(split_long(file, text, []), ())) == outcome(
        lambda: edge_lists.from_sheet(split(file, text, []), ())
    )
    if not piece and not top:
        assert edge_lists._in_bulk(split_long(file, text, []), ()) is not None


def test_numbered_columns_labels_elsewhere_and_totals(saved):
    for text in ("name,1,2\nx,5,6\n", "a,b,ID\n5,6,x\n"):
        table = read_table(saved(text), "t")
        assert (table.labels(), table.numbers().tolist()) == (["x"], [[5, 6]])
    with pytest.raises(InputError, match="line 4: this looks like a row of totals"):
        read_table(saved(TABLE + "Total,0.75,1253\n"), "t")


@pytest.mark.parametrize(
    ("names", "encoding"),
    [("€5,€6", "utf-8"), ("€5,€6", "cp1252"), ("東京,é", "utf-8"), ("Zoë A,b", "cp1252"), ("a+b-,~{c~}", "ascii")],
)
def test_a_few_unusual_letters_are_read_as_written(names, encoding, saved):
    graph = read_graph(saved(f"source,target\n{names}\n".encode(encoding)))
    assert [",".join(arc[:2]) for arc in arcs(graph)] == [names]
