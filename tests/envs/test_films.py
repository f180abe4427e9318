"""FilmRecommendation: its instances, its splits, its figures and the fetching of its data."""

import hashlib
import json
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, real
from test_real_tasks import server  # noqa: F401 (a fixture)

import submodgym
from submodgym.envs.registry import env_class, make_env
from submodgym.envs.tasks import real_data
from submodgym.envs.tasks.film_recommendation import films, training_episode
from submodgym.evaluation.suite.instances import TestInstances

NAME = "FilmRecommendation"


@pytest.fixture
def movielens(monkeypatch):
    folder = Path(real("movielens"))
    monkeypatch.setenv("SUBMODGYM_DATA", str(folder.parent))
    return folder


def frozen():
    """A digest of the model and of all test readers at both sizes, the budgets, the baseline and the planner."""
    task = env_class(NAME)
    mark = hashlib.sha256()
    budgets = []
    for size in ("small", "large"):
        source = TestInstances(task, size)
        problem = source.problem(0)
        arrays = [*problem.data, problem.rules.costs, source.draw(0).world.responses]
        mark.update(b"".join(array.astype(np.float16).tobytes() for array in arrays))
        budgets.append(problem.budget)
    return [mark.hexdigest()[:16], budgets, task.baseline, task.planner]


def test_the_task_is_as_it_was_frozen(movielens):
    assert frozen() == json.loads((SAMPLES / "tasks-v0.json").read_text())[NAME], "a change needs a new -vN"


def test_the_films_and_the_responses_are_those_that_the_page_defines(movielens):
    ratings = pd.read_csv(movielens / "ratings.csv")
    counts = ratings[ratings.userId % 2 == 1].groupby("movieId").size()
    chosen = sorted(counts.index, key=lambda film: (-counts[film], film))[:200]
    stars = ratings.pivot(index="userId", columns="movieId", values="rating")[chosen].fillna(0)
    responses = (np.ceil(stars) - 2).clip(lower=0)
    genres = pd.read_csv(movielens / "movies.csv", index_col="movieId").genres[chosen].str.get_dummies()
    genres = genres.drop(columns="IMAX")
    data = films(large=False)
    assert data.labels == list(map(str, chosen))
    assert np.array_equal(data.training, responses[responses.index % 2 == 1])
    assert np.array_equal(data.test, responses[responses.index % 2 == 0])
    assert data.shares == pytest.approx(genres.div(genres.sum(axis=1), axis=0).to_numpy())


def test_no_model_knows_the_reader_who_is_played(movielens):
    data = films(large=False)
    problem, world = training_episode(False, 13)
    assert np.array_equal(world.responses[0], data.training[13])
    assert problem.panel.means == pytest.approx(np.delete(data.training, np.s_[3::10], axis=0).mean(axis=0))
    tested = gym.make(f"submodgym/{NAME}-v0", split="test").unwrapped.problem
    assert tested.panel.covariance == pytest.approx(np.cov(data.training.T))
    source = gym.make(f"submodgym/{NAME}-v0").unwrapped.instance_source
    training_rows = set(map(bytes, data.training))
    assert all(bytes(source.world(key).responses[0]) in training_rows for key in range(20))


def test_movielens_as_a_users_own_files_has_the_same_readers(movielens):
    files = {"ratings": movielens / "ratings.csv", "topics": movielens / "movies.csv"}
    source = make_env("Recommendation", n_items=200, **files).instance_source
    assert source.fixed.labels == films(large=False).labels
    assert np.array_equal([source.world(key).responses[0] for key in range(305)], films(large=False).test)


@pytest.mark.slow
def test_compare_gives_the_figures_of_an_independent_prototype(movielens):
    result = submodgym.compare(NAME, ["gain-greedy", "bayes-greedy"], episodes=1000)
    assert result.episodes == 305
    assert [row.mean for row in result.agents] == pytest.approx([0.277, 0.311], abs=0.001)
    assert result.optimum.value == pytest.approx(0.495, abs=0.001)
    greedy = result.row("gain-greedy")
    assert greedy.promised.ci95[0] > greedy.ci95[1]


@pytest.mark.slow
def test_the_benchmark_plays_each_test_reader_once_at_any_seed(movielens, tmp_path, monkeypatch):
    monkeypatch.setattr("submodgym.evaluation.suite.run.cache_folder", lambda: tmp_path)
    [usual] = submodgym.benchmark("random", NAME).tasks
    [other] = submodgym.benchmark("random", NAME, episodes=400, seed=1).tasks
    assert usual.episodes == other.episodes == 305
    assert usual.baseline_values != other.baseline_values
    assert sorted(usual.baseline_values) == sorted(other.baseline_values)


def test_movielens_is_fetched_once_and_each_file_is_checked(server, tmp_path, monkeypatch):  # noqa: F811
    contents = {"ratings.csv": b"userId\n1\n", "movies.csv": b"movieId\n2\n"}
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    monkeypatch.setattr(real_data, "MOVIELENS", real_data.CITESEER)  # The fixture has pointed that at its server.
    monkeypatch.setattr(real_data, "MOVIELENS_CHECKSUMS", checksums)
    archive_path = server / "ml-latest-small.zip"

    def publish(files):
        with zipfile.ZipFile(archive_path, "w") as archive:
            for name, content in files.items():
                archive.writestr(f"ml-latest-small/{name}", content.replace(b"\n", b"\r\n"))

    with pytest.raises(submodgym.InputError, match=r"HTTP 404.*under movielens/.*SUBMODGYM_DATA"):
        real_data.movielens_file("ratings.csv")
    archive_path.write_bytes(b"<html>Sign in</html>")
    with pytest.raises(submodgym.InputError, match="checksums are wrong"):
        real_data.movielens_file("ratings.csv")
    publish(contents | {"movies.csv": b"movieId\n3\n"})
    with pytest.raises(submodgym.InputError, match="checksums are wrong"):
        real_data.movielens_file("ratings.csv")

    publish(contents)
    real_data.movielens_file("ratings.csv").write_bytes(b"damaged")
    assert real_data.movielens_file("ratings.csv").read_text() == "userId\n1\n"
    archive_path.unlink()
    assert real_data.movielens_file("movies.csv").read_text() == "movieId\n2\n"

    (tmp_path / "movielens").mkdir()
    (tmp_path / "movielens" / "movies.csv").write_bytes(b"movieId\n3\n")
    monkeypatch.setenv("SUBMODGYM_DATA", str(tmp_path))
    with pytest.raises(submodgym.InputError, match="not the published file"):
        real_data.movielens_file("movies.csv")
