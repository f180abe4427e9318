"""Each layout of a graph is read as what it is, or refused."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from helpers import CASES, arcs, build, real

from submodgym import InputError
from submodgym.files import read_bipartite, read_graph


def pairs(graph):
    return {f"{tail}>{head}" for tail, head, _ in arcs(graph)}


@pytest.mark.parametrize(
    ("name", "labels", "n_edges"),
    [
        ("matrix.csv", range(5), 10),
        ("matrix-labelled.csv", "abcd", 6),
        ("roads.gr", range(1, 5), 4),
        ("k33.graph", range(1, 7), 9),
        ("path.net", ["Old Town", "Harbour", "Hill"], 2),
        ("tuples.edgelist", ["(0, 0)", "(0, 1)", "(1, 0)", "(1, 1)"], 4),
    ],
)
def test_the_cases_as_cuts(name, labels, n_edges):
    problem = build("MaxKCut", graph=CASES / name, weight=False)
    assert (list(problem.labels), problem.data.halves.sum()) == (list(labels), n_edges)


def test_the_other_cases():
    reach = {("Radio", "Students", 0.2), ("TV", "Families", 0.3), ("TV", "Students", 0.1)}
    for name, weight in [
        ("columns-reordered.csv", "p"),
        ("columns-reordered.csv", 1),
        ("reach.csv", 3),
        ("reach.csv", "3"),
    ]:
        assert arcs(read_bipartite(CASES / name, weight)) == reach
    assert build("Influence", graph=CASES / "undirected.csv", success=1, slots=1).spread(["c"], 1) == 3
    assert arcs(read_graph(CASES / "exponent.gml", weight="weight")) == {("R&notes", "b", 0.00001)}
    assert pairs(read_bipartite(CASES / "side-by-default.graphml")) == {"tv>c1", "tv>c2", "tv>c3"}


def test_dimacs_under_bare_counts(saved):
    for header in ("3 2\n", "5\n3 2\n", "5\r\n3 2\r\n"):
        assert "3 nodes, 2 edges, undirected" in read_graph(saved(header + "e 1 2\ne 2 3\n", "f.txt")).notes[0]
    graph = read_graph(real("myciel4.col"))
    assert nx.is_isomorphic(nx.Graph(zip(graph.tails, graph.heads, strict=True)), nx.mycielski_graph(5))


def test_a_mycielski_graph_in_dimacs(saved):
    graph = nx.mycielski_graph(5)  # DIMACS calls it myciel4.
    text = "c FILE: myciel4.col\nc\np edge 23 71\n" + "".join(f"e {u + 1} {v + 1}\n" for u, v in graph.edges)
    assert "23 nodes, 71 edges, undirected" in read_graph(saved(text, "myciel4.col")).notes[0]


GRAPHML = """<graphml><key id="w" for="all" attr.name="w"><default>2</default></key>
<graph edgedefault="directed">{}</graph></graphml>"""
GEXF = """<gexf xmlns="http://gexf.net/1.3"><graph defaultedgetype="directed">
<nodes><node id="0" label="a"/><node id="1" label="b"/></nodes><edges>{}</edges></graph></gexf>"""


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("p tw 3 2\n1 2\nc a remark\n2 3\n", "g.gr", "1>2 2>1 2>3 3>2"),
        ("p sp 3 2\na 1 2 7\na 3 2 1\n", "g.txt", "1>2 3>2"),
        ("p edge 2 2\nn 1 5\ne 1 2\ne 2 1\n", "g.col", "1>2 2>1"),
        ("% a path\n4 2\n2\n1 4\n\n2\n", "g.txt", "1>2 2>1 2>4 4>2"),
        ("3 1 011\n9 2 5\n9 1 5\n9\n", "g.graph", "1>2 2>1"),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", "g.graph", "1>2 2>1 2>3 3>2 3>4 4>3 4>1 1>4"),
        ("3 2\n1 2\n2 0\n", "g.graph", "1>2 2>0"),
        ("*Network n\n*Vertices 3\n*Arcs\n1 2 1 c Blue\n*Edges\n2 3\n", "g.net", "1>2 2>3 3>2"),
        ("*vertices 3\n1 a\n2 b\n3 c\n*arcslist\n1 2 3\n", "g.txt", "a>b a>c"),
        ("*Vertices 2\n*Matrix\n0 1\n0 0\n", "g.net", "1>2"),
        ("a b c\nb\nc a\n", "g.adjlist", "a>b a>c c>a"),
        ("Source,Target,Type,Id\na,b,Directed,0\nb,c,Undirected,1\n", "g.csv", "a>b b>c c>b"),
        ("Source,Target,Type\na,b,friend\n", "g.csv", "a>b"),
        ("(0, 0),(0, 1)\n(0, 1),(1, 1)\n", "g.csv", "(0, 0)>(0, 1) (0, 1)>(1, 1)"),
        ('source,target,note\na,b,"1\n\n2\n# 3\n4\n5\n6"\nb,c,\n', "g.csv", "a>b b>c"),
        ("id,one,other\n1,a,b\n2,b,c\n", "g.csv", "a>b b>c"),
        (",0,1\n0,5,6\n1,6,7\n2,7,5\n", "g.csv", "5>6 6>7 7>5"),
        ('"V1" "V2"\n"1" 5 6\n"2" 6 7\n', "g.txt", "5>6 6>7"),
        (",0,1\n0,a,b\n1,b,c\n", "g.csv", "a>b b>c"),
        ("source,target\n1,2.0\n2,3.0\n", "g.csv", "1>2 2>3"),
        ("src_ip,src_port,dst_ip,dst_port\na,1,b,2\n", "g.csv", "a>b"),
        ("timestamp,user,friend\n99,1,2\n", "g.csv", "1>2"),
        (",a,b,c\na,False,True,False\nb,False,False,True\nc,False,False,False\n", "g.csv", "a>b b>c"),
        ("0,1,2\n0,1,0\n0,0,1\n0,0,0\n", "g.csv", "0>1 1>2"),
        ({"Nodes": [["Id", "Label"], [1, "a"]], "Edges": [["Source", "Target"], [1, 2]]}, "g.xlsx", "1>2"),
        ("0 1 2\n1 2 0.5\n2 0 0.25\n", "g.txt", "0>1 1>2 2>0"),
        ("0,1,1\n1,0,0\n1,0,0\n", "g.csv", "0>1 0>2 1>0 2>0"),
        ("0 0.5\n0.25 0\n", "g.txt", "0>1 1>0"),
        ("a,b,c\n0,1,0\n0,0,1\n0,0,0\n", "g.csv", "a>b b>c"),
        ('"a" "b" "c"\n"a" 0 1 0\n"b" 0 0 1\n"c" 0 0 0\n', "g.txt", "a>b b>c"),
        ("Trade\nfrom,c,b,a\na,,5,\nb,7,,\nc,,,\n", "g.csv", "a>b b>c"),
        (",1,2,3\n1,0,4,0\n2,0,0,4\n3,0,0,0\n", "g.csv", "1>2 2>3"),
        (GRAPHML.format('<edge source="a" target="b" directed="false"/><node id="n"><graph edgedefault="directed">'
                        '<edge source="b" target="c"/></graph></node>'), "g.xml", "a>b b>a b>c"),
        (GEXF.format('<edge source="0" target="1" type="mutual"/>'), "g.xml", "a>b b>a"),
    ],
)  # fmt: skip
def test_layouts(text, name, expected, saved):
    assert pairs(read_graph(saved(text, name))) == {
        pair.replace(",_", ", ") for pair in expected.replace(", ", ",_").split()
    }


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("p edge 3 3\ne 1 2\n", "g.col", "promises 3 edges and has 1"),
        ("p edge 3 1\ne 1 4\n", "g.col", "line 2: '4' is no node"),
        ("p cnf 3 1\n1 -2 0\n", "g.cnf", "holds no graph"),
        ("e 1 2\ne 2 3\n", "g.col", "no plain edges"),
        ("3 2\n2\n3\n1 2\n", "g.graph", "does not come back"),
        ("1 2 3 4\n2 3\n3 4\n", "g.txt", "adjlist"),
        ("*Vertices 2\n*Edges\n1 2\n*Partition p\n", "g.paj", "section .Partition is not read"),
        ("digraph G {\na -> b;\n}\n", "g.txt", "DOT"),
        ("1 -> 2\n2 -> 3\n", "g.txt", "no plain edges"),
        ("Source,Target,Type\na,b,Directed\nb,c,Undirekted\n", "g.csv", "line 3, column 3 .Type.: 'Undirekted'"),
        ("source,target\n#N/A,b\nb,c\n", "g.csv", "line 2, column 1"),
        (",2,0.5\n1,2,0.5\n2,3,0.5\n", "g.csv", "line 1: an edge needs two ends"),
        (",a,b,x\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "g.csv", "'x' is unknown; 'c' is missing"),
        ("0,1,1\n1,,0\n1,0,0\n", "g.csv", "line 2, column 2: the cell is empty"),
        (",3,2\n3,0,2.5\n2,2.5,0\n", "g.csv", "line 1: these may be the nodes' names"),
        ("n/a,3,2\n3,0,7\n2,7,0\n", "g.csv", "line 1, column 1"),
        ("Channel,a,b\nTV,0.5,1\nTotal,0.5,1\n", "g.csv", "a row of totals"),
        ("TV,0.5,0.2,x\nRadio,0.5,0.1,y\n", "g.csv", "0.5 looks like no node"),
        ("id,person,friend\n1,5,6\n2,6,7\n", "g.csv", "id counts the rows"),
        ("a\tpp\tb\n", "g.sif", "SIF"),
        ("<graphml><graph/><graph/></graphml>", "g.graphml", "holds 2 graphs"),
    ],
)
def test_what_is_no_such_layout_is_refused(text, name, message, saved):
    with pytest.raises(InputError, match=message):
        read_graph(saved(text, name))


def test_weights_that_a_format_leaves_out_take_its_default(saved):
    edges = '<edge source="0" target="1"/><edge source="1" target="0" weight="3"/>'
    assert arcs(read_graph(saved(GEXF.format(edges)), weight="weight")) == {("a", "b", 1), ("b", "a", 3)}
    assert arcs(read_graph(saved(GRAPHML.format('<edge source="a" target="b"/>')), weight="w")) == {("a", "b", 2)}


def test_a_declared_code_page(saved):
    text = '<?xml version="1.0" encoding="windows-1251"?>' + GRAPHML.format('<edge source="Привет" target="b"/>')
    assert pairs(read_graph(saved(text.encode("cp1251")))) == {"Привет>b"}


def test_two_sides(saved):
    reach = {("TV", "Ann", 0.5), ("Radio", "Ann", 0.25), ("Radio", "Bo", 1)}
    assert arcs(read_bipartite(saved("Ann,Channel,Bo,Remarks\n0.5,TV,0,new\n0.25,Radio,1,\n"), "weight")) == reach
    for text in ("Channel,Ann,Bo\nTV,0.5,\nRadio,0.25,1\n", ";Ann;Bo\nTV;0,5;0\nRadio;25%;1\n",
                 "*Vertices 4 2\n1 TV\n2 Radio\n3 Ann\n4 Bo\n*Edges\n3 1 0.5\n2 3 0.25\n2 4\n"):  # fmt: skip
        assert arcs(read_bipartite(saved(text), "weight")) == reach


EDGES = [(0, 1, 0.5), (1, 2, 0.25), (2, 0, 1.0)]
NAMED = pd.DataFrame(EDGES, columns=["source", "target", "p"])


@pytest.mark.parametrize(
    "source",
    [
        EDGES,
        set(EDGES),
        [list(edge) for edge in EDGES],
        [("source", "target", "p"), *EDGES],
        [(u, v, {"p": p}) for u, v, p in EDGES],
        NAMED,
        NAMED.set_index("source"),
        NAMED.to_dict("records"),
        list(NAMED.itertuples(index=False)),
        pd.DataFrame(EDGES),
    ],
)
def test_edges_in_memory_mean_what_their_csv_means(source, saved):
    assert arcs(read_graph(source, weight=3)) == arcs(read_graph(saved(NAMED.to_csv(index=False)), weight=3))


def test_pairs_and_long_frames(saved):
    assert pairs(read_graph([(0, 1), (1, 0)])) == {"0>1", "1>0"}
    assert pairs(read_graph(nx.path_graph("abc").edges)) == {"a>b", "b>c"}
    assert pairs(read_graph(NAMED[NAMED.p > 0.3])) == {"0>1", "2>0"}
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"from": rng.integers(99, size=3000), "to": rng.integers(99, size=3000), "p": rng.random(3000)}
    )
    for given in (frame, frame[["to", "from", "p"]]):
        assert arcs(read_graph(given, weight="p")) == arcs(read_graph(saved(frame.to_csv()), weight="p"))


def test_arrays_and_lists_of_probabilities_stay_matrices():
    for matrix in ([[0, 1], [1, 0], [1, 1]], [[0.5, 0, 0.2], [0, 1, 0]], np.array([[0, 1], [1, 2], [2, 0]]),
                   [[0, 3, 2], [3, 0, 7], [2, 7, 0]], pd.DataFrame([[0.5, 0.2], [0, 0.1]])):  # fmt: skip
        expected = {(row, column, value) for (row, column), value in np.ndenumerate(np.array(matrix)) if value}
        assert arcs(read_bipartite(matrix, "weight")) == expected


def test_repeats_in_a_coo_matrix_sum():
    matrix = scipy.sparse.coo_array(([0.25, 0.5, 1, -1], ([0, 0, 1, 1], [1, 1, 0, 0])))
    assert arcs(read_graph(matrix, weight="weight")) == {(0, 1, matrix.toarray()[0, 1])} and matrix.nnz == 4


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Network data of 2020\nuser_id item_id w p1\nDi Cy 0.64 0.43\n", {("Di", "Cy")}),
        ("Di\t1\t5\t1600004296\nCy\t2\t2\t1600007484\n", {("Di", "1"), ("Cy", "2")}),
        ("a,b,weight,days\nFlo,10,2,7\nBo,3,3,9\n", {("Flo", "10"), ("Bo", "3")}),
        ("id,parent,depth\n1,7,1\n2,1,2\n3,1,2\n", {("1", "7"), ("2", "1"), ("3", "1")}),
    ],
)
def test_edge_lists_that_look_like_other_layouts(saved, text, expected):
    graph = read_graph(saved(text))
    pairs = zip(graph.tails, graph.heads, strict=True)
    assert {(graph.tail_labels[tail], graph.head_labels[head]) for tail, head in pairs} == expected
