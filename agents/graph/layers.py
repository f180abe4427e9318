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

Tensor = Any  # A NumPy array or a torch tensor.
LIMIT = 8.0  # The largest size of a message, so that its exponential is safe.


class Backend(NamedTuple):
    """The operations that differ between NumPy and torch."""

    tensor: Callable[[Array], Tensor]
    gather: Callable[[Tensor, Link], Tensor]  # Gives each receiver the weighted sum of its senders' rows.
    exp: Callable[[Tensor], Tensor]
    log: Callable[[Tensor], Tensor]


def gather_arrays(rows: Array, link: Link) -> Array:
    """Give each receiver the weighted sum of its senders' rows. The result has shape (receivers, channels)."""
    return add_along(rows, link.receivers, link.senders, link.weights, link.n_receivers)


NUMPY = Backend(np.asarray, gather_arrays, np.exp, np.log)


def shapes(schema: Schema, width: int) -> dict[str, tuple[int, ...]]:
    """Return the name and shape of every weight. Checkpoints number the weights in this order, so it must stay."""
    square = (width, width)
    wide = (width, 2 * width)
    found: dict[str, tuple[int, ...]] = {}
    for kind in schema.kinds:
        found[f"{kind.name}.input"] = (schema.n_inputs(kind), width)
        found[f"{kind.name}.bias"] = (width,)
        message_shape = wide if kind.name == schema.action else square
        for direction in schema.directions_to[kind.name]:
            found[f"{direction.name}.mean"] = message_shape
            if direction.many:
                found[f"{direction.name}.soft"] = message_shape
    return found | {
        "own": wide,
        "start": wide,
        "all.mean": wide,
        "all.soft": wide,
        "head": wide,
        "update.bias": (2 * width,),
        "update": (2 * width, width),
        "head.bias": (2 * width,),
        "score": (2 * width,),
        "direct": (len(schema.family.columns),),
    }


def forward(
    schema: Schema, weights: Mapping[str, Tensor], batch: Batch, rounds: int, backend: Backend
) -> tuple[Tensor, Tensor]:
    """Return the legal purchases' scores, with shape (purchases,), and last channels, with shape (purchases, width)."""
    action = schema.action
    embeddings = {
        kind: backend.tensor(inputs) @ weights[f"{kind}.input"] + weights[f"{kind}.bias"]
        for kind, inputs in batch.inputs.items()
    }
    channels = embeddings[action]
    constant = embeddings[action] @ weights["start"] + weights["update.bias"]  # It joins every round's update.

    messages = _Messages(schema, weights, batch, backend)
    for _ in range(rounds):
        own = channels.clip(-LIMIT, LIMIT)
        messages.send(action, own)
        for kind, embedding in embeddings.items():
            if kind != action:
                messages.send(kind, messages.receive(kind, embedding).clip(0, LIMIT))
        from_all = messages.from_all_purchases()
        received = messages.receive(action, constant + own @ weights["own"] + from_all)
        channels = channels + _relu(received) @ weights["update"]

    learned = _relu(channels @ weights["head"] + weights["head.bias"]) @ weights["score"]
    direct = backend.tensor(batch.candidates) @ weights["direct"]
    return SHARPNESS * (learned + direct), channels


class _Messages:
    """The latest message of every node, by kind, during one forward pass."""

    def __init__(self, schema: Schema, weights: Mapping[str, Tensor], batch: Batch, backend: Backend) -> None:
        self.schema = schema
        self.weights = weights
        self.batch = batch
        self.backend = backend
        self.sent: dict[str, Tensor] = {}
        self.exponentials: dict[str, Tensor] = {}  # Of what was sent, for the soft maxima.

    def send(self, kind: str, message: Tensor) -> None:
        self.sent[kind] = message
        self.exponentials[kind] = self.backend.exp(message)

    def receive(self, kind: str, total: Tensor) -> Tensor:
        """Add to `total`, for each node of this kind, the mean and the soft maximum of its neighbours' messages."""
        gather = self.backend.gather
        soft_total = None
        for direction in self.schema.directions_to[kind]:
            link = self.batch.links.get(direction.name)
            if link is None or direction.sender not in self.sent:
                continue
            total = total + gather(self.sent[direction.sender], link) @ self.weights[f"{direction.name}.mean"]
            if direction.many:
                soft = _soft_maximum(self.exponentials[direction.sender], link, self.backend)
                soft = soft @ self.weights[f"{direction.name}.soft"]
                soft_total = soft if soft_total is None else soft_total + soft
        if soft_total is None:
            return total
        # Centring on each state's mean keeps small differences visible, whatever the instance's size.
        pool = self.batch.pools[kind]
        return total + soft_total - gather(gather(soft_total, pool), _to_members(pool))

    def from_all_purchases(self) -> Tensor:
        """Give each purchase a summary of the messages of all the purchases in its state."""
        action = self.schema.action
        pool = self.batch.pools[action]
        mean = self.backend.gather(self.sent[action], pool)
        soft = _soft_maximum(self.exponentials[action], pool, self.backend)
        summary = mean @ self.weights["all.mean"] + soft @ self.weights["all.soft"]
        return self.backend.gather(summary, _to_members(pool))


def _relu(values: Tensor) -> Tensor:
    return values.clip(0, None)


def _soft_maximum(exponentials: Tensor, link: Link, backend: Backend) -> Tensor:
    """Return the logarithm of each receiver's weighted mean of `exponentials`, or 0 if it has no sender."""
    has_no_sender = np.ones((link.n_receivers, 1), np.float32)
    has_no_sender[link.receivers] = 0
    unsigned = link._replace(weights=np.abs(link.weights))
    return backend.log(backend.gather(exponentials, unsigned) + backend.tensor(has_no_sender))


def _to_members(pool: Link) -> Link:
    """Reverse a pooling link, so that it hands each state's row to all of that state's nodes."""
    return Link(pool.senders, pool.receivers, np.ones_like(pool.weights), pool.n_senders, pool.n_receivers)
