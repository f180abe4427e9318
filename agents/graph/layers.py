"""The graph network's layers, written once for NumPy and for torch.

In each round the actions speak to the nodes that they touch, and hear back. A node hears the mean of its neighbours,
and their soft maximum, which is what lets rivals for one customer, seat or node tell which of them leads.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.messages import add_along
from ..network import SHARPNESS
from .inputs import Batch, Link
from .schemas import Schema

Tensor = Any
LIMIT = 8.0  # Of a message, so that its exponential is safe.


class Backend(NamedTuple):
    tensor: Callable[[Array], Tensor]
    gather: Callable[[Tensor, Link], Tensor]
    exp: Callable[[Tensor], Tensor]
    log: Callable[[Tensor], Tensor]


NUMPY = Backend(np.asarray, lambda rows, link: add_along(rows, *link[:4]), np.exp, np.log)


def shapes(schema: Schema, width: int) -> dict[str, tuple[int, ...]]:
    square, wide = (width, width), (width, 2 * width)
    found: dict[str, tuple[int, ...]] = {}
    for kind in schema.kinds:
        heard = wide if kind.name == schema.action else square
        found |= {f"{kind.name}.input": (schema.n_inputs(kind), width), f"{kind.name}.bias": (width,)}
        for route in schema.routes_to[kind.name]:
            found |= {f"{route.name}.{part}": heard for part in ("mean", "soft")[: 1 + route.many]}
    found |= dict.fromkeys(("own", "start", "all.mean", "all.soft", "head"), wide)
    return found | {
        "update.bias": (2 * width,),
        "update": (2 * width, width),
        "head.bias": (2 * width,),
        "score": (2 * width,),
        "direct": (len(schema.family.columns),),
    }


def forward(schema: Schema, w: Mapping[str, Tensor], batch: Batch, rounds: int, on: Backend) -> tuple[Tensor, Tensor]:
    """Each legal purchase's score, and its last channels."""
    action, pool = schema.action, batch.pools[schema.action]

    starts = {kind: on.tensor(rows) @ w[f"{kind}.input"] + w[f"{kind}.bias"] for kind, rows in batch.inputs.items()}
    channels, steady = starts[action], starts[action] @ w["start"] + w["update.bias"]
    said: dict[str, tuple[Tensor, Tensor]] = {}

    def say(kind: str, message: Tensor) -> None:
        said[kind] = (message, on.exp(message))

    def hear(kind: str, total: Tensor) -> Tensor:
        soft = None
        for route in schema.routes_to[kind]:
            link = batch.links.get(route.name)
            if link is not None and route.sender in said:
                total = total + on.gather(said[route.sender][0], link) @ w[f"{route.name}.mean"]
                if route.many:
                    part = _soft_maximum(said[route.sender][1], link, on) @ w[f"{route.name}.soft"]
                    soft = part if soft is None else soft + part
        if soft is None:
            return total
        # Centring keeps small differences visible, whatever the instance's size.
        return total + soft - on.gather(on.gather(soft, batch.pools[kind]), _to_members(batch.pools[kind]))

    for _ in range(rounds):
        say(action, channels.clip(-LIMIT, LIMIT))
        for kind in list(starts)[1:]:
            say(kind, hear(kind, starts[kind]).clip(0, LIMIT))
        mean, soft = on.gather(said[action][0], pool), _soft_maximum(said[action][1], pool, on)
        everyone = on.gather(mean @ w["all.mean"] + soft @ w["all.soft"], _to_members(pool))
        heard = hear(action, steady + said[action][0] @ w["own"] + everyone)
        channels = channels + heard.clip(0, None) @ w["update"]
    learnt = (channels @ w["head"] + w["head.bias"]).clip(0, None) @ w["score"]
    return SHARPNESS * (learnt + on.tensor(batch.candidates) @ w["direct"]), channels


def _soft_maximum(exponentials: Tensor, link: Link, on: Backend) -> Tensor:
    """It is 0 for a receiver with no sender."""
    alone = np.ones((link.n_receivers, 1), np.float32)
    alone[link.receivers] = 0
    return on.log(on.gather(exponentials, link._replace(weights=np.abs(link.weights))) + on.tensor(alone))


def _to_members(pool: Link) -> Link:
    return Link(pool.senders, pool.receivers, np.ones_like(pool.weights), pool.n_senders, pool.n_receivers)
