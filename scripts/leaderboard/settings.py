"""What the leaderboard trains and runs for each environment."""

from typing import Any, NamedTuple

Options = dict[str, Any]
HELD_OUT_SEED = 1000
BRIEF = ("rollout:effort=500", 8)  # A rollout agent and its episodes, where simulating is costly.
PLANNER = "local-search:effort=0.1"  # It runs on the held-out instances where nothing is gained by adapting.
SYNTHETIC = "5,690 synthetic rows"  # As an option's value, it stands for a generated data set.


class Entry(NamedTuple):
    """How one environment's network is trained, and the instances that it is tested on."""

    steps: int  # Of the shipped network's training.
    larger: Options  # Ten times the elements, and the budget where it counts them.
    real: tuple[tuple[str, Options], ...] = ()  # A value that starts with @ is a file in the data folder.
    trained_with: Options = {}  # noqa: RUF012 (it is never changed)
    variants: tuple[tuple[str, Options], ...] = ()  # Further held-out settings.
    episodes: int = 200  # On held-out instances.
    other_episodes: tuple[int, int] = (20, 50)  # On the larger instance, and on each real file.
    rollout: tuple[str, int] = ("rollout", 10)  # The agent, and its episodes.
    rollout_with: Options = {}  # noqa: RUF012 (it is never changed)
    generated: bool = True  # Whether instance seeds make a difference.


PLAN = {
    "BudgetAllocation": Entry(
        60_000,
        {"n_media": 1000, "n_customers": 100_000, "budget": 300},
        (("Twitter", {"graph": "@out.ego-twitter", "slots": 25, "success": "normal"}),),
        episodes=500,
    ),
    "Influence": Entry(
        40_000,
        {"n_nodes": 2000, "budget": 150},
        (
            ("wiki-Vote", {"graph": "@wiki-Vote.txt", "slots": 1, "success": "weighted-cascade", "budget": 20}),
            ("Congress", {"graph": "@congress.edgelist", "slots": 1, "weight": "weight", "budget": 20}),
        ),
        episodes=500,
        other_episodes=(10, 20),
        rollout=BRIEF,
    ),
    "PowerAllocation": Entry(
        100_000,
        {"stations": 300, "budget": 250, "clustered": True},
        (
            (
                "Melbourne",
                {"stations": "@site-optus-melbCBD.csv", "users": "@users-melbcbd-generated.csv", "budget": 100}
                | {"radii": "generated", "grid": 65},
            ),
        ),
        other_episodes=(100, 50),
        variants=(("clustered", {"clustered": True}),),
        rollout=("rollout:effort=500", 20),
        rollout_with={"clustered": True},
    ),
    "SensitiveTrap": Entry(20_000, {"budget": 50}, episodes=2000, rollout=("rollout", 100), generated=False),
    "AdaptivityGap": Entry(
        20_000, {"n_media": 32}, episodes=2000, other_episodes=(8, 0), rollout=BRIEF, generated=False
    ),
    "Recommendation": Entry(
        120_000,
        {"n_items": 1000},
        (
            (
                "Signs",
                {
                    "topics": "@signs-doc-topics.csv",
                    **dict.fromkeys(("preference", "level_probs", "costs"), "generated"),
                },
            ),
        ),
        other_episodes=(400, 50),
        rollout=("rollout", 40),
    ),
    "ActiveLearning": Entry(
        50_000,
        {"data": SYNTHETIC, "level_probs": "generated", "cost_rule": "value"},
        episodes=100,
        other_episodes=(8, 0),
        rollout=BRIEF,
    ),
    "StochasticKnapsack": Entry(80_000, {"n_items": 1000, "budget": 1000}, rollout=("rollout", 20)),
    "TopicInfluence": Entry(
        50_000,
        {"n_nodes": 1000, "budget": 50},
        (
            (
                "Digg, with generated topic probabilities",
                {"graph": "@digg_graph_100.tsv", "success": "topical", "budget": 20},
            ),
        ),
        variants=(("without feedback", {"feedback": False}),),
        episodes=400,
        other_episodes=(10, 20),
        rollout=BRIEF,
    ),
    "SensorPlacement": Entry(
        80_000,
        {"n_locations": 300},
        (("Intel Lab", {"readings": "@intel-lab.csv.gz", "ranges": "intel-lab", "budget": [3, 3, 3]}),),
        episodes=300,
    ),
    "MaxKCut": Entry(
        80_000,
        {"n_nodes": 400},
        (("Dolphins", {"graph": "@dolphins.mtx"}), ("Les Miserables", {"graph": "@lesmis.gml", "weight": "value"})),
        trained_with={"algorithm": "graph-network"},
    ),
}
STOCK_STEPS = 100_000
SIMPLE = ("gain-greedy", "density-greedy", "sensitive-greedy:denominator=incremental")
PAPERS_POLICY = "the papers' best policy"  # Its name in a suite's tables.
FROM_THE_PAPERS = {  # By family: the policies that they prove something of, and those that they compare with.
    "lattice": (
        "insensitive-greedy",
        "insensitive-greedy:denominator=incremental",
        "sensitive-greedy",
        "nonadaptive-greedy",
    ),
    "items": ("crs", "crs-fill", "mean-ratio-greedy", "density-greedy"),
    "assignment": ("k-greedy", "k-stochastic-greedy", "randomized-greedy", "derandomized-greedy"),
}
SAMPLES = 4  # On Gset, one row takes the best of so many passes of the network.
GSET = {"G11": True, "G14": True, "G1": True, "G22": True, "G70": False}  # Whether to sample: a pass of G70 is slow.
