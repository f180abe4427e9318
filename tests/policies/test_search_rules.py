"""`kernel-greedy` and `two-sided-greedy`, against independent fits, and as advisers."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from helpers import build, real
from scipy.spatial.distance import pdist, squareform
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression

import submodgym
from submodgym import InputError, Limit
from submodgym.envs.active_search import classifier, neighbours
from submodgym.envs.active_search.classifier import target_scores
from submodgym.envs.active_search.two_sided import log_shares
from submodgym.envs.registry import env_class

SEARCH = "ActiveSearch"
RNG = np.random.default_rng(0)
POINTS = RNG.normal(size=(80, 3)) * [1, 30, 0.01]
IS_TARGET = POINTS[:, 0] + RNG.normal(scale=0.5, size=80) > 0.7
PARTLY = np.where(np.arange(80) < 30, IS_TARGET, np.nan)
TEXTS = [" ".join(f"w{word}" for word in RNG.integers(30, size=40)) for _ in range(80)]


def scores(data, targets, c=10, width=4, scaling="standard"):
    return target_scores(build(SEARCH, data=data, targets=targets).start(), c, width, scaling)


def advised(**options):
    return submodgym.advise(SEARCH, **options).actions


def kernel_of(points, width=4):
    distances = pdist(points, "sqeuclidean")
    return (1 + squareform(distances) / (width * np.median(distances))) ** -4.0


def by_scikit_learn(kernel, c):
    """Plain logistic regression on features whose products are the kernel."""
    values, vectors = np.linalg.eigh(kernel + 10)
    features = vectors * np.sqrt(values.clip(0))
    model = LogisticRegression(C=c, class_weight="balanced", fit_intercept=False, solver="newton-cholesky", tol=1e-10)
    return model.fit(features[:30], IS_TARGET[:30]).decision_function(features)


@pytest.fixture
def nearly_every_pair(monkeypatch):
    monkeypatch.setattr(classifier, "N_PAIRS", 200_000)


@pytest.mark.parametrize(("c", "width"), [(10, 4), (0.1, 0.5), (1000, 4)])
def test_the_fit_is_scikit_learns_on_standardised_features(c, width, nearly_every_pair):
    expected = by_scikit_learn(kernel_of(POINTS / POINTS.std(axis=0), width), c)
    assert scores(POINTS, PARTLY, c, width) == pytest.approx(expected, abs=0.01 * expected.std())


def test_the_fit_is_scikit_learns_on_robustly_scaled_features(nearly_every_pair):
    centred = POINTS - np.median(POINTS, axis=0)
    scaled = centred / np.median(np.abs(centred), axis=0)
    expected = by_scikit_learn(kernel_of(scaled / np.linalg.norm(scaled, axis=1, keepdims=True)), 10)
    assert scores(POINTS, PARTLY, scaling="robust") == pytest.approx(expected, abs=0.01 * expected.std())


def test_the_fit_is_scikit_learns_on_text(nearly_every_pair):
    weights = TfidfVectorizer(sublinear_tf=True).fit_transform(TEXTS).toarray()
    expected = by_scikit_learn(kernel_of(weights), 10)
    assert scores(pd.DataFrame({"abstract": TEXTS}), PARTLY) == pytest.approx(expected, abs=0.01 * expected.std())


@pytest.mark.parametrize(("label", "sign"), [(1, 1), (0, -1)])
def test_with_one_class_it_ranks_by_the_summed_kernel(label, sign, nearly_every_pair):
    targets = np.where(np.arange(80) < 3, label, np.nan)
    expected = sign * kernel_of(POINTS / POINTS.std(axis=0))[:3].mean(axis=0)
    assert scores(POINTS, targets) == pytest.approx(expected, abs=0.005)


def test_with_no_label_it_looks_at_the_first_point():
    assert advised(data=POINTS) == [0]


@pytest.mark.parametrize("scaling", classifier.SCALINGS)
def test_units_and_constant_columns_change_nothing(scaling):
    other = np.column_stack([POINTS * [1e6, 1e-6, 3] + 5, np.full(80, 0.1), np.zeros(80)])
    assert scores(other, PARTLY, scaling=scaling) == pytest.approx(scores(POINTS, PARTLY, scaling=scaling), abs=1e-5)


@pytest.mark.parametrize("scaling", classifier.SCALINGS)
def test_a_pool_of_mostly_duplicates_is_searched(scaling):
    points = np.zeros((100, 2))
    points[[50, 70, 90]] = [[5, 5], [-5, 4], [5, 6]]
    targets = np.full(100, np.nan)
    targets[[0, 1, 2, 50]] = [0, 0, 1, 1]  # Points 1 and 2 are the same, and have different labels.
    agent = f"kernel-greedy:scaling={scaling}"
    assert advised(data=points, targets=targets, agent=agent) == [90]
    assert advised(data=np.full((100, 2), 7.0), targets=targets, agent=agent) == [3]


def test_places_are_compared_by_their_distance_on_the_ground():
    places = pd.DataFrame({"latitude": [50, 50, 50.001, 50], "longitude": [8, 8.1, 8, 9]})
    assert advised(data=places, known=[0]) == [2]


def test_a_sample_stands_for_many_labels(monkeypatch):
    points = np.random.default_rng(1).normal(size=(1000, 2))
    targets = np.where(np.arange(1000) < 800, points[:, 0] > 1.3, np.nan)
    whole = scores(points, targets)
    monkeypatch.setattr(classifier, "MOST_LABELS", 200)
    assert 0.98 < np.corrcoef(whole, scores(points, targets))[0, 1] < 1 - 1e-6


def test_rows_that_are_not_remembered_give_the_same_scores(monkeypatch):
    whole = scores(POINTS, PARTLY)
    monkeypatch.setattr(classifier, "MOST_ENTRIES", 7 * 80)
    assert scores(POINTS, PARTLY) == pytest.approx(whole, abs=1e-7)


@pytest.mark.parametrize(("decay", "second"), [(0, 0), (0.5, 0), (1, 0.7)])
def test_two_sided_greedy_follows_its_definition(decay, second):
    order = squareform(pdist(POINTS)).argsort(axis=1)[:, 1:6]
    closeness = 1 / np.arange(1, 6) ** decay
    steps = np.zeros((80, 80))
    np.put_along_axis(steps, order, closeness, axis=1)
    steps = steps + steps.T
    reach = steps + second * steps @ steps / closeness.sum()
    shares = (0.1 + reach @ (PARTLY == 1)) / (2.1 + reach @ ~np.isnan(PARTLY))

    options = {"data": POINTS, "targets": PARTLY, "neighbours": 5}
    assert np.exp(log_shares(build(SEARCH, **options).start(), 0.1, 2, decay, second)) == pytest.approx(shares)
    agent = f"two-sided-greedy:a=0.1,b=2,decay={decay},second={second}"
    assert advised(agent=agent, **options) == [30 + shares[30:].argmax()]


@pytest.mark.parametrize("agent", ["kernel-greedy", "two-sided-greedy"])
def test_advice_on_a_history_is_what_the_agent_plays(agent):
    options = {"data": POINTS, "known": [int(IS_TARGET.argmax())], "budget": 8}
    state = build(SEARCH, **options).start()
    history = []
    for action in submodgym.make_agent(agent).play(state, None):
        assert advised(history=history, agent=agent, **options) == [action]
        state.apply(action, (int(IS_TARGET[action]),))
        history.append((action, [int(IS_TARGET[action])]))
    assert len(history) == 8 and advised(history=history, agent=agent, **options) == []


def test_a_round_is_the_top_of_the_ranking_within_the_budget_and_the_constraints():
    options = {"data": POINTS, "targets": PARTLY, "next": 10}
    best = (30 + np.argsort(-scores(POINTS, PARTLY)[30:])).tolist()
    advice = submodgym.advise(SEARCH, **options)
    assert (advice.agent, advice.actions) == ("kernel-greedy", best[:10])
    assert [row.label for row in advice.rows] == list(map(str, best[:10]))
    assert [gain for _, gain in advice.purchases] == pytest.approx(
        build(SEARCH, data=POINTS, targets=PARTLY).start().gains()[best[:10]]
    )
    assert advised(budget=4, **options) == best[:4]
    assert advised(exclude=[best[0]], **options) == best[1:11]
    assert advised(limits=[Limit(best[:3], at_most=1)], **options) == [best[0], *best[3:12]]
    assert best[-1] in advised(include=[best[-1]], budget=10, **options)


@pytest.mark.parametrize("data", [POINTS, pd.DataFrame({"abstract": TEXTS})])
@pytest.mark.parametrize("count", [None, 5])
def test_default_advice_builds_no_neighbour_graph(data, count, monkeypatch):
    for name in ("nearest_neighbours", "most_alike"):
        monkeypatch.setattr(neighbours, name, lambda *_: pytest.fail("the graph was built"))
    assert advised(data=data, targets=PARTLY, history=[(40, ["yes"]), (41, ["no"])], next=count)


@pytest.mark.parametrize("data", [RNG.integers(3, size=(80, 12)) / 10, pd.DataFrame({"abstract": TEXTS[:40] * 2})])
def test_one_points_neighbours_are_its_row_of_the_graph(data):
    graph = build(SEARCH, data=data, neighbours=5).graph
    rows = [graph.neighbours_of(point).tolist() for point in range(80)]
    assert rows == graph.neighbours.tolist()


def test_a_label_that_is_neither_0_nor_1_is_refused():
    with pytest.raises(InputError, match="outcome of 3"):
        advised(data=POINTS, history=[(3, ["maybe"])])
    with pytest.raises(InputError, match="cannot have the outcome"):
        build(SEARCH, data=POINTS).start().apply(3, (2,))


def assert_level_with_the_prototype(data, names, labels, prototype):
    """The prototype's figure is a mean over 8 known targets, and does not say which."""
    found = []
    for known in np.flatnonzero(labels)[:20]:
        state = build(SEARCH, data=data, known=[names[known]]).start()
        for action in submodgym.make_agent("kernel-greedy").play(state, None):
            state.apply(action, (int(labels[action]),))
        found.append(state.value)
    assert np.mean(found) == pytest.approx(prototype, abs=0.5 + 2 * np.std(found) / np.sqrt(8))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "prototype"),
    [("6_cardio", 45.4), ("20_letter", 13.4), ("23_mammography", 27.6), ("27_PageBlocks", 43.4), ("41_Waveform", 33.1)],
)
def test_it_finds_what_an_independent_prototype_did_in_public_tables(name, prototype):
    with np.load(real(f"pools/{name}.npz")) as archive:
        points, labels = archive["X"], archive["y"]
    kept = np.concatenate([np.flatnonzero(labels == 1)[:50], np.flatnonzero(labels == 0)[:1450]])
    assert_level_with_the_prototype(points[kept], range(1500), labels[kept], prototype)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "prototype"), [("Triptans", 15.0), ("NSAIDS", 31.4)])
def test_it_finds_what_an_independent_prototype_did_in_public_reviews(name, prototype):
    frame = pd.read_csv(real(f"pools/{name}.csv"))
    assert_level_with_the_prototype(frame, frame.record_id, frame.label_included.to_numpy(), prototype)


def test_the_shortlist_begins_with_the_tasks_rule_in_its_order():
    env = submodgym.ShortlistWrapper(gym.make("submodgym/ActiveSearch-v0"))
    observation, _ = env.reset(seed=0)
    history = []
    for _ in range(8):
        assert env.purchases[:32].tolist() == advised(history=history, agent=env_class("CitationSearch").rule, next=32)
        assert (np.diff(observation["candidates"][:48, 2]) <= 0).all() and observation in env.observation_space
        point = env.purchases[-1]
        observation, reward, *_ = env.step(47)
        history.append((point, [int(reward)]))
    assert any(seen == [0] for _, seen in history)  # So the classifier had both classes.


@pytest.mark.slow
def test_a_network_learns_from_hindsight_what_the_rule_misses(tmp_path, monkeypatch):
    """Here the rule's best rows are never targets, and its worst always are."""
    from submodgym.agents.training import hindsight, recipes

    def contrary(*arguments):
        rows, context, labels = labelled_shortlists(*arguments)
        assert 0 < labels[:, 0].mean() < 1 and labels[:, :8].mean() > labels[:, -8:].mean()
        return [rows, context, (rows[..., 2] < -1).astype(np.float32)]

    labelled_shortlists = hindsight._labelled_shortlists
    monkeypatch.setattr(hindsight, "_labelled_shortlists", contrary)
    monkeypatch.setitem(recipes.SHORTLIST_RECIPES, SEARCH, recipes.ShortlistRecipe(hindsight_steps=1200))
    reported = []
    facts = submodgym.train(
        SEARCH, steps=1200, out=tmp_path / "m.safetensors", progress=lambda done, *_: reported.append(done)
    )
    assert facts["steps"] == 1200
    assert reported == list(range(0, 1201, 60))  # Each episode has 60 looks.
    assert advised(agent=tmp_path / "m.safetensors")[0] not in advised(agent=env_class("CitationSearch").rule, next=32)
