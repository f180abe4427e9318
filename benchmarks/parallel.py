"""More episodes at once, more processes, and the cost of starting one."""

import tempfile
from functools import partial

from harness import Row, command, python, race, seconds, span, versus
from joblib.externals.loky import get_reusable_executor

from submodgym.engine.cascades.network import nothing_active
from submodgym.engine.cascades.rr_sets import draw_rr_sets
from submodgym.engine.threads import using_threads
from submodgym.envs.registry import APPLICATIONS, TASKS, make_env
from submodgym.evaluation import comparison
from submodgym.evaluation.episodes import Episodes, _play_trusted, play_episodes
from submodgym.evaluation.workers import Workers

LONG = ("compare", "BudgetAllocation", "--agents", "sensitive-greedy", "learned", "--episodes", 3000)


def batches():
    for task in (*APPLICATIONS, *TASKS):
        count = 16 if task in TASKS else 96
        job, _ = comparison.prepare(task, ["learned"], count, 0, {"resample": task in TASKS})
        # MaxKCut's episodes share one plan, so there is nothing to batch.
        if job.agents[0].batch_size(job.instances.fixed) > 1 and task != "MaxKCut":
            singly = partial(_play_trusted, job, job.agents[0], range(count), Episodes())
            ours, theirs = race(partial(play_episodes, job, 0, 0, count), singly, repeats=7)
            yield versus(f"An episode of `learned` on `{task}`", ours / count, "one at a time", theirs / count)


def jobs():
    command(*LONG[:-1], 20, "--jobs", 2)
    one, two = (command(*LONG, "--jobs", count)[0] for count in (1, 2))
    yield versus("A long `compare --jobs 2`, start-up included", two, "`--jobs 1`", one, 1.7)

    episodes = 600
    job, _ = comparison.prepare("BudgetAllocation", ["sensitive-greedy"], episodes, 0, {})
    with Workers(1) as workers:
        (alone,) = race(partial(comparison.play_all, job, episodes, workers), repeats=3)
    for backend in ("local", "ray"):
        workers = Workers(2, backend)
        start = seconds(lambda workers=workers: comparison.play_all(job, 8, workers.__enter__()))
        (time,) = race(partial(comparison.play_all, job, episodes, workers), repeats=3)
        workers.__exit__(None, None, None)
        work = f"An episode of `sensitive-greedy`, 2 {backend} workers"
        yield Row(
            work,
            f"{span(time / episodes)}, after {span(start)} to start",
            f"one process: {span(alone / episodes)}",
            f"{alone / time:.2f}",
        )

    get_reusable_executor().shutdown()  # Or this process would wait for its idle workers.


def _one_step(name):
    return f"import gymnasium; env = gymnasium.make('{name}'); env.reset(seed=0); env.step(0)"


def _cold(code):
    with tempfile.TemporaryDirectory() as folder:
        python(code, NUMBA_CACHE_DIR=folder)


def start_up():
    demo = "import sys; from submodgym.scripts.main import main; sys.argv += ['compare', 'BudgetAllocation']; main()"
    influence, cart = _one_step("submodgym:submodgym/Influence-v0"), partial(python, _one_step("CartPole-v1"))
    cases = [
        ("`submodgym --help`", partial(command, "--help"), None),
        ("`submodgym compare BudgetAllocation`, warm", partial(python, demo), 14),
        ("The same with an empty kernel cache", partial(_cold, demo), None),
        ("A process that steps `Influence` once, warm", partial(python, influence), None),
        ("The same with an empty kernel cache", partial(_cold, influence), 16),
    ]
    for work, run, goal in cases:
        ours, theirs = race(run, cart, repeats=7 if goal else 3)
        verdict = f"at most {goal} times" + ", missed" * (ours > goal * theirs) if goal else ""
        yield Row(
            work,
            span(ours),
            f"a process that steps CartPole once: {span(theirs)}",
            f"{ours / theirs:.3g} times as long",
            verdict,
        )


def threads():
    network = make_env("InfluenceMaximization", n_nodes=100_000, degree=10).problem.data

    def draw(count):
        with using_threads(count):
            draw_rr_sets(network, nothing_active(network), 10**6, 0)

    two, one = race(partial(draw, 2), partial(draw, 1), repeats=3)
    yield versus("A million samples of a million arcs, on 2 threads", two, "one thread", one)
