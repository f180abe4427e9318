"""A long edge list with names is cut by columns. Reading it line by line must give the same."""

import numpy as np
import pytest

from submodgym.errors import InputError
from submodgym.files.delimited import split, split_long
from submodgym.files.graphs import edge_lists, long_lists
from submodgym.files.source import DataFile

PLAIN = {
    "spaces": ("", "user_{0} user_{1}"),
    "tabs and a weight": ("source\ttarget\tweight\n", "Zoë {0}\tO'Neil{1}\t{2}"),
    "a space after the comma": ("from, to, weight\n", "n{0}, n{1}, {2}"),
    "pandas": (",source,target,weight\n", "{3},a/{0},a/{1},{2}"),
    "R": ('"","source","target","weight"\n', '"{3}","n {0}","n {1}",{2}'),
    "the ends swapped, and a remark": ("target;source;kind;weight\n", "x{0};x{1};friend;{2}"),
    "padded ids": ("# Nodes and edges\n", "{0:05} {1:05}"),
    "addresses": ("", "10.0.{0}.1,10.0.{1}.1,{2}"),
    "decimal commas": ("source;target;weight\n", "x{0};x{1};0,{3}"),
}
LATE = [
    "# a comment", "", "lonely", "a b c d e f", "a,b,c,d,e,f", '"a b" c', '"a,b",c,0.5', "(0, 1) (0, 2)",
    "N/A b", "N/A,b,1", "a,,0.5", "a, b, high", "a\tb\t", "a\u2003b c", "x" * 5000 + " b", "NA 00003",
    'a"b c', "a;b;c;1,5", "a b {}",
]  # fmt: skip


def listing(header, line, late=None):
    cells = np.random.default_rng(0).integers(900, size=(2500, 3)).tolist()
    lines = [line.format(tail, head, weight / 1000, row) for row, (tail, head, weight) in enumerate(cells)]
    return header + "\n".join(lines[:1800] + [late] * (late is not None) + lines[1800:]) + "\n"


def outcome(splitter, text):
    try:
        edges = edge_lists.from_sheet(splitter(DataFile("f.txt"), text, []), ())
        found = [edges.labels, edges.remarks, edges.columns, edges.end_names]
        found += [array.tolist() for array in (edges.tails, edges.heads, edges.lines)]
    except InputError as error:
        return str(error)
    try:
        return found, edges.columns and edges.read_columns([len(edges.columns) - 1]).tolist()
    except InputError as error:
        return found, str(error)


@pytest.mark.parametrize("name", PLAIN)
def test_columns_give_what_lines_give(name, monkeypatch):
    monkeypatch.setattr(long_lists, "CHUNK", 3000)
    text = listing(*PLAIN[name])
    assert edge_lists._with_rest(split_long(DataFile("f.txt"), text, []), ()) is not None
    for variant in (text, text.rstrip(), text + "\n\n", *(listing(*PLAIN[name], late) for late in LATE)):
        assert outcome(split_long, variant) == outcome(split, variant)


@pytest.mark.parametrize("late", [None, "user_1 giver", "taker user_1", "givers takers"])
def test_a_first_line_is_an_edge_only_if_the_whole_file_says_so(late):
    text = listing("giver taker\n", PLAIN["spaces"][1], late)
    assert outcome(split_long, text) == outcome(split, text)
    assert ("may be a header" in outcome(split_long, text)) == (late in (None, "givers takers"))


@pytest.mark.parametrize("end", ["", "\n"])
def test_a_line_of_counts_is_still_seen(end):
    text = listing("900 2500\n", PLAIN["padded ids"][1]).rstrip() + end
    assert outcome(split_long, text) == outcome(split, text) and "counts" in str(outcome(split_long, text))


def test_names_with_one_hash_are_not_merged():
    first = np.array([1, 2], np.uint64) * np.uint64(0xBF58476D1CE4E5B9)
    words = np.column_stack([np.array([1, 2], np.uint64), first ^ first >> np.uint64(29)])
    assert len(set(long_lists._hashed(words, 0, 63))) == 1
    assert long_lists._distinct(words.view("S16").ravel()[[1, 0, 0, 1]])[1].tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("n_names", [1, 300, 10**9])
@pytest.mark.parametrize("pattern", ["{}", "a long name, number {}", "{:8}", "{:16}"])
def test_names_are_numbered_as_a_dictionary_numbers_them(n_names, pattern):
    cells = [pattern.format(name).encode() for name in np.random.default_rng(0).integers(n_names, size=20_000)]
    names, places = long_lists._distinct(np.array(cells, "S32"))
    assert names.tolist() == list(dict.fromkeys(cells)) and names[places].tolist() == cells
