"""Screening beside ASReview's default model. Both sides start from the same two labels, since it needs one of each."""

import resource
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import DATA, Row, command, python, versus

from submodgym import make_agent
from submodgym.envs.registry import make_env

REVIEWS = ("ADHD", "Estrogens", "Kitchenham_2010", "NSAIDS", "Triptans")
N_STARTS = 8
N_LOOKS = 60
PEER_ADVICE = """
import numpy as np, pandas as pd
from asreview import ActiveLearningCycle
from asreview.models.models import get_ai_config
points = {reading}
cycle = ActiveLearningCycle.from_meta(get_ai_config()["value"])
print(2 + cycle.fit(points[:2], np.array([1, 0])).rank(points[2:])[0])
"""


def screening():
    for name in REVIEWS:
        yield review(name)
    yield from first_advice(100_000, 384)


def review(name):
    """Count what each side finds in one review, as a mean over the first few targets to start from."""
    from asreview import ActiveLearningCycle
    from asreview.models.models import get_ai_config

    papers = pd.read_csv(DATA / "pools" / f"{name}.csv")
    labels = papers.label_included.to_numpy()
    starts = [[target, labels.argmin()] for target in np.flatnonzero(labels)[:N_STARTS]]
    model = get_ai_config()
    cycle = ActiveLearningCycle.from_meta(model["value"])
    features = cycle.transform(papers)
    ours = np.mean([found_by_ours(papers[["title", "abstract"]], labels, start) for start in starts])
    theirs = np.mean([found_by_peer(cycle, features, labels, start) for start in starts])
    work = f"Found in {N_LOOKS} looks at {name}, which has {labels.sum()} targets in {len(labels):,} papers"
    return Row(work, f"{ours:.1f}", f"ASReview's {model['label']}: {theirs:.1f}", f"{ours / theirs:.2f} of its finds")


def found_by_ours(papers, labels, start):
    """Return the targets that kernel-greedy finds, given the labels of the papers in `start`."""
    given = np.full(len(labels), np.nan)
    given[start] = labels[start]
    state = make_env("ActiveSearch", data=papers, targets=given, budget=N_LOOKS).problem.start()
    for paper in make_agent("kernel-greedy").play(state, None):
        state.apply(paper, (int(labels[paper]),))
    return state.value


def found_by_peer(cycle, features, labels, start):
    """Return the same for ASReview's cycle of fitting and ranking."""
    read = list(start)
    for _ in range(N_LOOKS):
        unread = np.setdiff1d(np.arange(len(labels)), read)
        ranking = cycle.fit(features[read], labels[read]).rank(features[unread])
        read.append(unread[ranking[0]])
    return labels[read[len(start) :]].sum()


def first_advice(n_points, n_features):
    """Time each side's whole process, from a file of features to the next point."""
    points = np.random.default_rng(0).normal(size=(n_points, n_features)).astype(np.float32)
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "pool.npz")
        table = Path(folder, "pool.csv")
        history = Path(folder, "history.csv")
        np.savez(archive, X=points)
        header = ",".join(f"e{feature}" for feature in range(n_features))
        np.savetxt(table, points, "%.6g", ",", header=header, comments="")
        history.write_text("buy,seen\n0,1\n1,0\n")
        command("advise", "ActiveSearch")  # It compiles.
        readings = {archive: f"np.load({str(archive)!r})['X']", table: f"pd.read_csv({str(table)!r}).to_numpy()"}
        for path, reading in readings.items():
            ours = child_seconds(command, "advise", "ActiveSearch", "--data", path, "--history", history)
            theirs = child_seconds(peer_advice, reading)
            work = f"CPU time of the first `advise` on {n_points:,} rows of {n_features} features, as {path.suffix}"
            yield versus(work, ours, "ASReview's model, in a script", theirs)


def peer_advice(reading):
    return int(python(PEER_ADVICE.format(reading=reading)))


def child_seconds(run, *arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(*arguments)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
