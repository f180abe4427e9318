"""Recommendation's gains, kept up to date from the topics whose weights changed since the last question."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_starts
from ...engine.frames import FRAME, load
from ...engine.lanes import WIDTH, as_table, every, new_table, read, write


class Groups(NamedTuple):
    """The items in eights. A group has an entry for each topic in which one of them has a share."""

    starts: Array  # By group.
    topics: Array  # By entry.
    shares: Array  # By (entry, item of the group).
    topic_starts: Array  # By topic, in the next.
    by_topic: Array  # The groups that have an entry for it.


def grouped(shares: Array) -> Groups:
    table = as_table(shares.T).reshape(shares.shape[1], -1, WIDTH)
    has_entry = table.any(axis=2)
    (groups, topics), (rows, by_topic) = np.nonzero(has_entry.T), np.nonzero(has_entry)
    entries = new_table(len(groups), WIDTH)
    entries[:] = table[topics, groups]
    starts, topic_starts = row_starts(groups, table.shape[1]), row_starts(rows, len(table))
    return Groups(starts, topics.astype(np.uint32), entries, topic_starts, by_topic.astype(np.uint32))


class Known(NamedTuple):
    """A cache: a function of `weights`, as they were when it last caught up."""

    weights: Array
    gains: Array  # One row: each item's, at the top level.
    stale: Array  # By group.


def nothing_known(groups: Groups) -> Known:
    n_groups = len(groups.starts) - 1
    return Known(np.zeros(len(groups.topic_starts) - 1), new_table(1, n_groups * WIDTH), np.zeros(n_groups, bool))


def catch_up(address: int, gains: Array) -> None:
    """Fill `gains`. A group whose topics changed is summed anew, so that no order of picks leaves a residue."""
    groups, known, weights, depths = load(address, FRAME)
    all_stale = False
    for topic in range(len(weights)):
        if weights[topic] != known.weights[topic]:
            known.weights[topic] = weights[topic]
            first, end = groups.topic_starts[topic], groups.topic_starts[topic + 1]
            all_stale |= end - first == len(known.stale)
            for entry in range(first, first if all_stale else end):
                known.stale[groups.by_topic[entry]] = True
    for group in range(len(known.stale)):
        if all_stale or known.stale[group]:
            known.stale[group], total = False, every(0.0)
            for entry in range(groups.starts[group], groups.starts[group + 1]):
                total = total + read(groups.shares, entry, 0) * weights[groups.topics[np.uint64(entry)]]
            write(known.gains, 0, group * WIDTH, total)
    for level in range(len(depths)):
        depth = depths[level]
        for item in range(len(gains)):
            gains[item, level] = known.gains[0, item] * depth
