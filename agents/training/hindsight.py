"""A warm start for a search: teach the network which rows of the rule's shortlists were targets.

A reward tells the label of one row, and a training pool has those of all the rows. The network never reads them.
"""

from collections.abc import Callable

import numpy as np
import torch

from ...arrays import Array
from ...engine.streams import Stream
from ...envs.instances import InstanceSource
from ...envs.observations.shortlists import shortlist_of
from .candidate_policy import CandidatePolicy
from .held_out import HINDSIGHT_EPISODES
from .imitation import BATCH, LEARNING_RATE, masked

STRIDE = 2  # One state in so many is kept, since the next is much the same.
PASSES = 4  # Over the states that are kept.
SHARPENING = 20.0  # The fitted scores are log chances. Times this, the policy mostly takes the likeliest row.


def learn_labels(
    policy: CandidatePolicy, instances: InstanceSource, size: int, steps: int, seed: int, report: Callable[[int], None]
) -> None:
    """Play the rule for `steps` steps on shortlists of `size` rows, and fit the policy's scores to their labels.

    `report` is told the steps that have been played.
    """
    rows, context, labels = map(torch.as_tensor, _labelled_shortlists(instances, size, steps, seed, report))
    scorer = policy.mlp_extractor.scorer
    scorer.direct.weight.data /= SHARPENING
    optimiser = torch.optim.Adam(scorer.parameters(), fused=True)
    rng = Stream.TRAINING.rng(seed)
    n_updates = PASSES * len(rows) // BATCH
    for update in range(n_updates):
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * (1 - update / n_updates)
        chosen = torch.as_tensor(rng.integers(len(rows), size=BATCH))
        scores, _ = scorer(rows[chosen], context[chosen])
        # This is least where each row's share of the softmax is its share of the expected targets.
        loss = -(masked(scores, rows[chosen]).log_softmax(1) * labels[chosen]).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    scorer.score.weight.data *= SHARPENING
    scorer.direct.weight.data *= SHARPENING


def _labelled_shortlists(
    instances: InstanceSource, size: int, steps: int, seed: int, report: Callable[[int], None]
) -> list[Array]:
    """Return the rows, the context and the rows' labels of the states that the rule meets, each stacked by state."""
    kept = []
    done = 0
    while done < steps:
        report(done)
        problem, world = instances.instance(Stream.TRAINING.key(seed, HINDSIGHT_EPISODES, done))
        state = problem.start()
        while not state.finished:
            shortlist = shortlist_of(state, state.ledger.mask.astype(bool), size)
            if done % STRIDE == 0:
                labels = np.zeros(size, np.float32)
                for row, point in enumerate(shortlist.purchases.tolist()):
                    labels[row] = world.outcome(state, point) == (1,)
                kept.append((shortlist.rows[:-1], shortlist.context, labels))
            state.play(int(shortlist.purchases[0]), world)
            done += 1
    return [np.array(part) for part in zip(*kept, strict=True)]
