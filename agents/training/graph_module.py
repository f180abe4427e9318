"""The graph network in torch."""

import math
from typing import Any

import torch
from torch import nn

from ...arrays import Array
from ...engine.messages import add_along
from ..graph.inputs import Batch, Link
from ..graph.layers import Backend, forward, shapes
from ..graph.schemas import Schema

ILLEGAL = -1e8
GREEDY = {"lattice": 4, "items": 3, "assignment": 2}  # The candidates' column that the scores start from.


class Gather(torch.autograd.Function):
    """A sum along edges, whose gradient is the sum along them backwards. It is several times as quick as index_add."""

    @staticmethod
    def forward(ctx: Any, rows: torch.Tensor, link: Link) -> torch.Tensor:
        ctx.back = (link.senders, link.receivers, link.weights, link.n_senders)
        return _add_along(rows, *link[:4])

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> tuple[torch.Tensor, None]:
        return _add_along(gradient, *ctx.back), None


def _add_along(rows: torch.Tensor, *link: Any) -> torch.Tensor:
    sums = add_along(rows.detach().cpu().contiguous().numpy(), *link)
    return torch.from_numpy(sums).to(rows.device)


class GraphModule(nn.Module):
    def __init__(self, schema: Schema, width: int, rounds: int) -> None:
        super().__init__()
        self.schema, self.rounds, self.names = schema, rounds, list(shapes(schema, width))
        self.weights = nn.ParameterList(self._initial(*entry) for entry in shapes(schema, width).items())

    def _initial(self, name: str, shape: tuple[int, ...]) -> torch.Tensor:
        """It starts as a soft greedy."""
        if name == "direct":
            return torch.eye(shape[0])[GREEDY[self.schema.family.name]].clone()
        if name.endswith(".bias"):
            return torch.full(shape, 0.2)
        gain = 0.02 if name == "score" else 1.0 if name.endswith(".input") else 0.5
        return torch.randn(shape) * gain / math.sqrt(shape[0])

    def forward(self, batch: Batch) -> tuple[torch.Tensor, torch.Tensor]:
        """Scores by state and purchase, and the mean of each state's last channels."""
        device = self.weights[0].device
        backend = Backend(lambda array: torch.as_tensor(array, device=device), Gather.apply, torch.exp, torch.log)
        named = dict(zip(self.names, self.weights, strict=True))
        scores, channels = forward(self.schema, named, batch, self.rounds, backend)
        table = scores.new_full(batch.shape, ILLEGAL)
        table[batch.states, batch.actions] = scores
        return table, backend.gather(channels, batch.pools[self.schema.action])

    def arrays(self) -> dict[str, Array]:
        """They share their memory with the weights."""
        return {name: weight.detach().cpu().numpy() for name, weight in zip(self.names, self.weights, strict=True)}
