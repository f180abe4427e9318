"""The FilmRecommendation task."""

import csv
import functools
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...files.item_topics import from_lists
from ...files.ratings import Ratings
from ..recommendation.from_ratings import most_rated, response_table
from ..recommendation.real_readers import ReaderRecommendation, Readers, panel_of
from ..recommendation.scale import FIVE_STARS
from . import real_data
from .base import Drawn, RealTaskEnv, Size

N_TEST_READERS = 305
N_FOLDS = 10  # A training reader is played against the model of the training readers in the other folds.
NO_GENRE = "IMAX"  # MovieLens lists it among the genres, but it is a kind of screen.


class Films(NamedTuple):
    """The films of one size of the task, and all readers' responses to them."""

    labels: list[str]  # MovieLens's ids.
    shares: Array  # By (film, genre).
    training: Array  # The responses, by (training reader, film).
    test: Array  # By (test reader, film).


@functools.cache
def _ratings() -> Ratings:
    """Read MovieLens's ratings. The file is fixed by its checksum, so its columns need no recognising."""
    path = real_data.movielens_file("ratings.csv")
    reader_ids, film_ids, values = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1, 2), unpack=True)
    readers, reader_of = np.unique(reader_ids.astype(int), return_inverse=True)
    films, film_of = np.unique(film_ids.astype(int), return_inverse=True)
    return Ratings(path.name, list(map(str, readers)), list(map(str, films)), reader_of, film_of, values, ())


def _genres(labels: list[str]) -> Array:
    """Return the films' equal shares of their genres, with shape (films, genres)."""
    with real_data.movielens_file("movies.csv").open(encoding="utf-8", newline="") as stream:
        genres_of = {row["movieId"]: row["genres"].split("|") for row in csv.DictReader(stream)}
    listed = [(film, [genre for genre in genres_of[film] if genre != NO_GENRE]) for film in labels]
    return from_lists("movies.csv", listed).shares


@functools.cache
def films(large: bool) -> Films:
    """Return the films that most training readers rated."""
    ratings = _ratings()
    is_training = np.array([int(reader) % 2 == 1 for reader in ratings.readers])
    chosen = most_rated(ratings, is_training)[: 1000 if large else 200]
    labels = [ratings.items[film] for film in chosen]
    responses = response_table(ratings, chosen, FIVE_STARS)
    return Films(labels, _genres(labels), responses[is_training], responses[~is_training])


@functools.cache
def _model(large: bool, left_out: int | None) -> ReaderRecommendation:
    """Return the instance whose model knows the training readers, but for those in the fold `left_out`."""
    data = films(large)
    folds = np.arange(len(data.training)) % N_FOLDS
    panel = panel_of(data.training[folds != left_out], len(FIVE_STARS.cutoffs))
    budget = 50 if large else 25
    return ReaderRecommendation(data.labels, data.shares, data.shares.mean(axis=0), panel, FIVE_STARS, budget)


def training_episode(large: bool, reader: int) -> tuple[ReaderRecommendation, Readers]:
    """Return the instance and the world of one training reader, whom that instance's model does not know."""
    return _model(large, reader % N_FOLDS), Readers(films(large).training[[reader]])


class FilmRecommendationEnv(RealTaskEnv):
    """Recommend films to a real reader, whose responses break the premise of the papers' proofs.

    ## Description
    The items are the 200 films that most training readers rated. A film's topics are its genres but IMAX, in equal
    shares, and the preference is their mean over the films. A rating r, rounded up, has the response max(r - 2, 0),
    from 0 to 3, and a film that was not rated has 0. A response j covers the share j / 3 of the film's topics, and
    costs 1 + j. The budget is 25. An episode is one reader.

    The model is each film's frequencies among the training readers, taken as independent, as the proofs assume. Real
    readers' responses are not, so no proven ratio holds. The ceiling is hindsight: the concave bound for each reader's
    own responses and costs. The baseline, the planner and the rule's constants were chosen on the training readers.

    ## Data
    The ratings are MovieLens's `ml-latest-small` of September 2018: 100,836 ratings by 610 readers, from the GroupLens
    Research Group at the University of Minnesota. Credit F. Maxwell Harper and Joseph A. Konstan, *The MovieLens
    Datasets: History and Context*, ACM Transactions on Interactive Intelligent Systems 5(4), 2015. `ratings.csv` and
    `movies.csv` are read from `movielens/` in the folder that `SUBMODGYM_DATA` names, or else fetched from GroupLens.
    Each is checked by its checksum.

    **The licence** allows research alone. Commercial or revenue-bearing use needs GroupLens's permission. A publication
    must credit the data, and nothing may imply that GroupLens or its university endorses it. The data and whatever is
    made from it may be passed on only under the same terms, so they apply to the network that is shipped for this task.

    **The splits.** The 305 readers with odd ids are for training, and the 305 others for the test. `benchmark` and
    `compare` play each test reader once at most, so their intervals are those of 305 readers. A training episode draws
    a training reader, and its model leaves out a tenth of the training readers, that one among them. So no model knows
    the reader who is played.

    **What it cannot show.** Nobody was shown these films: readers chose what to rate. So a film that a reader never
    saw counts as one that they disliked, and part of what an agent learns is how much a reader rates. The costs, the
    budget and the preference are made up. Every reader rated 20 films or more. GroupLens calls this a development set
    that may change, and advises against it for shared results: the checksums keep the task to one release.

    ## Application
    [Recommendation](../environments/Recommendation.md), with [real readers](../../how-to/readers.md).

    ## Options
    - `size`: `small`, or `large`, with 1,000 films and a budget of 50.
    - `split`: `train`, or `test`, for the test readers.
    """

    baseline = "mean-ratio-greedy"
    planner = "crs-fill"
    rule = "bayes-greedy"
    sizes = {"small": Size(None, N_TEST_READERS), "large": Size(None, N_TEST_READERS)}

    @staticmethod
    def sample(rng: np.random.Generator, large: bool, test: bool) -> Drawn:
        """Draw a training reader, or give all the test readers, of whom an episode's key chooses one."""
        data = films(large)
        if test:
            return Drawn(_model(large, None), world=Readers(data.test))
        problem, world = training_episode(large, int(rng.integers(len(data.training))))
        return Drawn(problem, world=world)
