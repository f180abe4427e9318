"""The rows that tie what is served to the networks, and the search for those that a solution breaks.

The variables are y(i), the chance that site i is tried; b(j, i), the chance that place j is credited to site i; and
x(u, v), the expected use of an arc. Let p(v) be the chance that an episode can go on from v: under links the chance
that v opens, and on a tour 1. Let S be a set of sites. No outcome is seen before its site is tried, so the chance that
an episode gets into S by the arc (u, v) is at most p(v) x(u, v).

**Site cuts.** To try a site t in S, an episode goes straight to t from outside, or gets into S elsewhere first. So y(t)
is at most the sum, over the arcs into S, of x(u, t) and of p(v) x(u, v) for the other v.

**Place cuts.** Let A be some sites in S, and q the chance that any of them serves j if all are tried. The place is
credited to one site at most, so the b(j, i) over A sum to q at most. They are also at most the sum, over the arcs into
S, of q p(v) x(u, v), since what A has not yet tried is unseen when an episode first gets into S. That fails for an arc
straight into A, where a site that opens also serves. Such an arc counts min(q, p(v)): getting in has the chance p(v),
and being served has the chance q at most.

All this needs only that different sites are independent. So it holds whether a site serves all its places or none, as
a facility does, or wins each by itself, as a medium does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.min_cuts import starved_sets
from .networks import RouteNetwork

LEAST_EXCESS = 1e-3  # By which a cut must be broken, as a share of its q.
LONGEST_PREFIX = 8  # The most sites of a place that are tried as A, besides all of them.
TRIED = -1  # Stands for the place of a row that counts y, and not b.


class Cuts(NamedTuple):
    """Rows of the form: the y or the b of some sites, less the weighted use of one network's arcs, is at most `high`.

    An arc's weight is its tail's times its head's.
    """

    places: Array  # By row: the place whose b it counts, or `TRIED`.
    members: Array  # By (row, node): whether the row counts that site.
    tails: Array  # By (row, node).
    heads: Array  # By (row, node).
    high: Array  # By row.

    def taken(self, rows: Array) -> Cuts:
        """Return some of the rows."""
        return Cuts(*(field[rows] for field in self))

    @staticmethod
    def joined(parts: list[Cuts]) -> Cuts:
        """Return the rows of all the parts, in order."""
        return Cuts(*(np.concatenate(fields) for fields in zip(*parts, strict=True)))

    def weights(self, network: RouteNetwork, arcs: Array) -> Array:
        """Return the weight of each of these arcs in each row, shape (rows, arcs)."""
        tails = network.tails[arcs]
        heads = network.heads[arcs]
        forward = self.tails[:, tails] * self.heads[:, heads]
        if not network.is_two_way:
            return np.asarray(forward)
        return np.asarray((forward + self.tails[:, heads] * self.heads[:, tails]) / 2)


class Groups(NamedTuple):
    """Sets A, each of some sites of one place, or of the one site t of a site cut. The root is in none."""

    places: Array  # By group: its place, or `TRIED`.
    chances: Array  # By (group, node): each member's chance of serving the place, and else 0. It is 1 for t.
    amounts: Array  # By (group, node): each member's b or y in the solution.

    def taken(self, groups: Array) -> Groups:
        """Return some of the groups."""
        return Groups(*(field[groups] for field in self))

    def within(self, inside: Array) -> Groups:
        """Return each group with only its members that are `inside`, which has the shape (groups, nodes)."""
        return Groups(self.places, self.chances * inside, self.amounts * inside)

    def luck(self) -> Array:
        """Return each group's q, shape (groups, 1)."""
        return np.asarray(1 - np.prod(1 - self.chances, axis=1, keepdims=True))


def degree_rows(network: RouteNetwork) -> Cuts:
    """Return the rows that hold with equality: one arc leads into each site that is tried, and on a tour one out."""
    sites = np.eye(network.root, network.root + 1)
    anywhere = np.ones(sites.shape)
    arriving = Cuts(np.full(len(sites), TRIED), sites > 0, anywhere, sites, np.zeros(len(sites)))
    if network.is_two_way or not network.is_tour:
        return arriving
    return Cuts.joined([arriving, arriving._replace(tails=sites, heads=anywhere)])


def return_row(network: RouteNetwork) -> Cuts:
    """Return the row that lets a tour come back to the root once at most. Under links, no arc is in it."""
    anywhere = np.ones((1, network.root + 1))
    root = np.eye(1, network.root + 1, network.root)
    return Cuts(np.array([TRIED]), np.zeros(root.shape, bool), anywhere, -root, np.ones(1))


def likely_groups(chances: Array, tried: Array, credited: Array) -> Groups:
    """Return the groups whose cuts a solution may break. `chances` and `credited` have the shape (places, sites).

    They are each site that is tried, all the sites of each place, and a place's first few in falling order of b over
    the chance.
    """
    sites = np.eye(len(tried))[tried > LEAST_EXCESS]
    parts = [Groups(np.full(len(sites), TRIED), sites, sites * tried)]
    everyone = Groups(np.arange(len(chances)), chances, credited)
    parts.append(everyone.taken(np.flatnonzero(credited.any(axis=1))))

    shares = np.divide(credited, chances, out=np.zeros(chances.shape), where=chances > 0)
    ranks = np.argsort(np.argsort(-shares, axis=1, kind="stable"), axis=1)
    n_credited = np.count_nonzero(shares > LEAST_EXCESS, axis=1)
    for length in range(2, LONGEST_PREFIX + 1):
        places = np.flatnonzero(n_credited >= length)
        prefixes = everyone.taken(places).within(ranks[places] < length)
        parts.append(prefixes.taken(prefixes.luck()[:, 0] < 1))  # With a q of 1, all the sites give a stronger cut.

    places, member_chances, amounts = (np.concatenate(fields) for fields in zip(*parts, strict=True))
    with_root = ((0, 0), (0, 1))
    return Groups(places, np.pad(member_chances, with_root), np.pad(amounts, with_root))


def broken_ceilings(groups: Groups) -> Cuts:
    """Return the rows that hold the b of a group to its q, for the groups that pass it."""
    broken = groups.taken(groups.amounts.sum(axis=1) > groups.luck()[:, 0] * (1 + LEAST_EXCESS))
    no_arcs = np.zeros(broken.chances.shape)
    return Cuts(broken.places, broken.chances > 0, no_arcs, no_arcs, broken.luck()[:, 0])


def entry_weights(groups: Groups, passes: Array) -> Array:
    """Return the weight in each group's cut of an arc that enters S at each node, shape (groups, nodes)."""
    luck = groups.luck()
    into_members = np.where(groups.places[:, None] == TRIED, 1.0, np.minimum(luck, passes))
    return np.where(groups.chances > 0, into_members, luck * passes)


def _broken_at(groups: Groups, network: RouteNetwork, uses: Array, capacities: Array) -> tuple[Cuts, Array]:
    """Return each group's cut, with S from a minimum cut under `capacities`, and by how much `uses` breaks it."""
    luck = groups.luck()
    factors = entry_weights(groups, network.passes) / luck
    inside = starved_sets(*network.directed(capacities), factors, groups.amounts / luck)
    groups = groups.within(inside)
    heads = entry_weights(groups, network.passes) * inside
    cuts = Cuts(groups.places, groups.chances > 0, 1.0 - inside, heads, np.zeros(len(luck)))
    used = np.flatnonzero(uses > 0)
    allowed = (cuts.weights(network, used) * uses[used]).sum(axis=1)
    return cuts, (groups.amounts.sum(axis=1) - allowed) / luck[:, 0]


def broken_cuts(groups: Groups, network: RouteNetwork, uses: Array, usual_uses: Array, most: int) -> Cuts:
    """Return up to `most` of the cuts that a solution breaks most, one for a group at most.

    A cut that even the `usual_uses` of earlier rounds would break is preferred, since the next solution cannot evade
    it by going back to one of theirs.
    """
    lasting, excess = _broken_at(groups, network, uses, np.maximum(uses, usual_uses))
    is_broken = excess > LEAST_EXCESS
    others, other_excess = _broken_at(groups.taken(~is_broken), network, uses, uses)
    cuts = Cuts.joined([lasting.taken(is_broken), others])
    excess = np.append(excess[is_broken], other_excess)
    worst = np.argsort(-excess, kind="stable")[:most]
    return cuts.taken(worst[excess[worst] > LEAST_EXCESS])
