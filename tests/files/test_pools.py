"""Screening: prose as features, a partly labelled table, and columns of labels that are no features."""

import collections
import contextlib
import math
import re

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from helpers import CASES, build, real

import submodgym
from submodgym import InputError
from submodgym.files.pools import read_pool

SEARCH = "ActiveSearch"
PAPERS = pd.DataFrame(
    {
        "title": ["Statins in the elderly", "Bird song at dawn", "Bird song at dusk", "Statins in older adults"],
        "abstract": ["We test statins.", "We record birds.", None, "We test statins again."],
    }
)


@pytest.fixture(autouse=True)
def among_the_cases():
    with contextlib.chdir(CASES / "tables"):
        yield


def advised(**options):
    return submodgym.advise(SEARCH, agent="gain-greedy", neighbours=1, **options).purchases[0][0]


def test_abstracts_are_ranked_by_their_text_and_named_by_their_ids():
    advice = submodgym.advise(SEARCH, data="abstracts.csv", known=1, neighbours=1)
    assert advice.purchases[0][0] == "4"
    assert advice.notes[0].endswith("label=record_id,features=title,abstract")


def test_a_partly_labelled_table_starts_a_search_and_its_labels_cost_nothing():
    options = {"data": "partly-labelled.csv", "targets": "partly-labelled.csv::included", "neighbours": 1, "budget": 1}
    advice = submodgym.advise(SEARCH, **options)
    assert advice.purchases == [("Gamma", pytest.approx(1.05 / 2.05))]
    assert (advice.remaining, advice.value) == (1, 0)
    state = build(SEARCH, **options).start()
    assert state.affordable().tolist() == [False, False, True, True]
    assert state.gains()[3] == pytest.approx(0.05 / 2.05)  # Its neighbour was rejected.
    with pytest.raises(InputError, match="whose label is 0"):
        build(SEARCH, known="Beta", **options)
    assert "included are left out" in " ".join(build(SEARCH, data="partly-labelled.csv").assumed)


@pytest.mark.parametrize("labels", [[1, 0, None, None], ["yes", "no", None, None], [True, False, None, None]])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_labels_are_read_in_any_spelling_at_any_place(labels, place, tmp_path):
    frame = PAPERS.copy()
    frame.insert(place, "included", labels)
    frame.to_csv(tmp_path / "papers.csv", index=False)
    frame.to_excel(tmp_path / "papers.xlsx", index=False)
    turned = frame[::-1]
    for data, targets in [
        (tmp_path / "papers.csv", f"{tmp_path}/papers.csv::included"),
        (tmp_path / "papers.xlsx", f"{tmp_path}/papers.xlsx::::included"),
        (frame, frame["included"]),
        (turned.set_axis(range(4)), turned["included"].set_axis(range(4))),
    ]:
        assert advised(data=data, targets=targets) == "Statins in older adults"
    assert advised(data=turned, targets=turned["included"]) == "3"


def test_a_column_in_the_place_of_a_sheet_is_refused_with_a_spelling_that_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PAPERS.assign(included=[1, 0, None, None]).to_excel("papers.xlsx", index=False)
    with pytest.raises(InputError, match="unknown sheet") as refusal:
        advised(data="papers.xlsx", targets="papers.xlsx::included")
    spelling = re.search(r"give (\S+)\)", str(refusal.value))[1]
    assert advised(data="papers.xlsx", targets=spelling) == "Statins in older adults"


def test_a_label_that_is_neither_yes_nor_no_is_refused(saved):
    path = saved(PAPERS.assign(included=["yes", "maybe", "", ""]).to_csv(index=False))
    with pytest.raises(InputError, match=r"line 3.*maybe is no label"):
        build(SEARCH, data=path, targets=f"{path}::included")


def test_a_title_is_the_features_beside_a_year_and_a_name_beside_measurements(saved):
    titles = PAPERS[["title"]].assign(year=[2001, 2001, 2002, 2020])
    assert advised(data=saved(titles.to_csv(index=False)), known=PAPERS.title[0]) == PAPERS.title[3]

    path = saved(titles.assign(size=[0.5, 0.6, 7, 9]).to_csv(index=False), "sized.csv")
    assert advised(data=path, known=PAPERS.title[0]) == PAPERS.title[1]
    (fix,) = re.findall(r"sized\.csv(::[\w=]+)", " ".join(build(SEARCH, data=path).assumed))
    assert advised(data=f"{path}{fix}", known=PAPERS.title[0]) == PAPERS.title[3]
    with pytest.raises(InputError, match="text or numbers"):
        build(SEARCH, data=f"{path}::features=title,size")


def tf_idf(texts):
    counts = [collections.Counter(text.split()) for text in texts]
    rows = np.zeros((len(texts), 30))
    for row, count in zip(rows, counts, strict=True):
        for word, times in count.items():
            rarity = 1 + math.log((1 + len(texts)) / (1 + sum(word in other for other in counts)))
            row[int(word[1:])] = (1 + math.log(times)) * rarity
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def test_neighbours_are_the_most_alike_by_sublinear_tf_idf_and_an_empty_text_is_no_ones_neighbour():
    rng = np.random.default_rng(0)
    texts = [" ".join(f"w{word}" for word in rng.integers(30, size=40)) for _ in range(25)]
    frame = pd.DataFrame({"id": range(25), "Inhalt": texts})
    weights = tf_idf(texts)
    expected = np.argsort(-weights @ weights.T, axis=1)[:, 1:5]
    assert build(SEARCH, data=frame, neighbours=4).graph.neighbours.tolist() == expected.tolist()

    frame.loc[:4, "Inhalt"] = None
    problem = build(SEARCH, data=frame, neighbours=4)
    assert problem.graph.neighbours[5:].min() >= 5 > problem.graph.neighbours[:5].max()
    assert "no text for 5 of the points" in " ".join(problem.assumed)


def test_a_second_column_of_labels_is_no_feature_unless_the_user_says_so(saved):
    path = saved("id,e1,ring,hit,label_screening\n1,0.5,1,1,1\n2,0.25,1,0,1\n3,2.5,0,0,0\n")
    assert read_pool(path, "data", f"{path}::hit").points.tolist() == [[0.5, 1], [0.25, 1], [2.5, 0]]
    assert "label_screening of f.csv are not used" in " ".join(build(SEARCH, data=path, targets=f"{path}::hit").assumed)
    assert read_pool(f"{path}::features=hit,label_screening", "data", f"{path}::hit").points.tolist() == [[1], [1], [0]]


def test_an_archive_has_its_features_in_x_and_its_labels_in_y(tmp_path):
    path = tmp_path / "pool.npz"
    points = np.random.default_rng(0).integers(9, size=(6, 3))
    np.savez(path, X=points, y=[1, 0, 0, 1, 0, 0])
    assert read_pool(path, "data").points.tolist() == points.tolist()
    pool = read_pool(path, "data", f"{path}::y")
    assert (pool.points.tolist(), pool.targets.tolist()) == (points.tolist(), [1, 0, 0, 1, 0, 0])

    np.savez(tmp_path / "uneven.npz", X=points, y=[1, 0])
    (tmp_path / "cut.npz").write_bytes(path.read_bytes()[:100])
    for name, complaint in [("uneven.npz", "equally many rows"), ("cut.npz", "not a whole npz")]:
        with pytest.raises(InputError, match=complaint):
            read_pool(tmp_path / name, "data")


def test_a_pool_of_prose_is_drawn():
    env = gym.make("submodgym/ActiveSearch-v0", data="abstracts.csv", known=1, render_mode="rgb_array")
    env.reset(seed=0)
    assert env.render().std() > 0


@pytest.mark.parametrize("name", ["ADHD", "Estrogens", "Kitchenham_2010", "NSAIDS", "Triptans"])
def test_a_public_review_is_read_as_pandas_reads_it(name):
    path = real(f"pools/{name}.csv")
    frame = pd.read_csv(path)
    pool = read_pool(path, "data", f"{path}::label_included")
    assert pool.notes[0].endswith("label=record_id,features=title,abstract")
    assert pool.labels == list(map(str, frame.record_id))
    assert pool.targets.tolist() == frame.label_included.tolist()


@pytest.mark.parametrize("name", ["6_cardio", "20_letter", "23_mammography", "27_PageBlocks", "41_Waveform"])
def test_a_public_archive_is_read_as_numpy_reads_it(name):
    path = real(f"pools/{name}.npz")
    pool = read_pool(path, "data", f"{path}::y")
    with np.load(path) as archive:
        assert np.array_equal(pool.points, archive["X"])
        assert np.array_equal(pool.targets, archive["y"])
