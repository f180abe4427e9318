"""The graph network in torch."""

import math
from typing import Any

import torch
from torch import nn

from ...arrays import Array
from ...envs.observations.candidates import GREEDY_COLUMNS
from ..graph.inputs import Batch, Link
from ..graph.layers import Backend, forward, gather_arrays, shapes
from ..graph.schemas import N_CLOSING_INPUTS, Schema

ILLEGAL = -1e8  # The score of an illegal action. It is finite, so that gradients stay so.


class Gather(torch.autograd.Function):
    """A sum along edges, whose gradient is the sum along them backwards. It is several times as quick as index_add."""

    @staticmethod
    def forward(ctx: Any, rows: torch.Tensor, link: Link) -> torch.Tensor:
        """Give each receiver the weighted sum of its senders' rows."""
        ctx.reversed = Link(link.senders, link.receivers, link.weights, link.n_senders, link.n_receivers)
        return _gather(rows, link)

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> tuple[torch.Tensor, None]:
        """Give each sender the weighted sum of its receivers' gradients."""
        return _gather(gradient, ctx.reversed), None


def _gather(rows: torch.Tensor, link: Link) -> torch.Tensor:
    sums = gather_arrays(rows.detach().cpu().contiguous().numpy(), link)
    return torch.from_numpy(sums).to(rows.device)


class GraphModule(nn.Module):
    """The graph network as a torch module, with `width` channels and `rounds` rounds of messages."""

    def __init__(self, schema: Schema, width: int, rounds: int) -> None:
        super().__init__()
        self.schema = schema
        self.rounds = rounds
        weight_shapes = shapes(schema, width)
        self.names = list(weight_shapes)
        self.weights = nn.ParameterList(self._initial(name, shape) for name, shape in weight_shapes.items())

    def _initial(self, name: str, shape: tuple[int, ...]) -> torch.Tensor:
        """Return a weight's first value. The scores start close to a greedy rule's, with little from the layers."""
        if name == "direct":
            return torch.eye(shape[0])[GREEDY_COLUMNS[self.schema.family.name]].clone()
        if name.endswith(".bias"):
            return torch.full(shape, 0.2)
        if name == "score":
            gain = 0.02
        elif name.endswith(".input"):
            gain = 1.0
        else:
            gain = 0.5
        return torch.randn(shape) * gain / math.sqrt(shape[0])

    def forward(self, batch: Batch) -> tuple[torch.Tensor, torch.Tensor]:
        """Return the scores, with shape (states, purchases), and the mean last channels, with shape (states, width)."""
        device = self.weights[0].device
        backend = Backend(lambda array: torch.as_tensor(array, device=device), Gather.apply, torch.exp, torch.log)
        named = dict(zip(self.names, self.weights, strict=True))
        scores, channels = forward(self.schema, named, batch, self.rounds, backend)
        table = scores.new_full(batch.shape, ILLEGAL)
        table[batch.states, batch.actions] = scores
        return table, backend.gather(channels, batch.pools[self.schema.action])

    def arrays(self) -> dict[str, Array]:
        """Return the weights by name, as NumPy arrays that share their memory."""
        return {name: weight.detach().cpu().numpy() for name, weight in zip(self.names, self.weights, strict=True)}

    def start_from(self, trained: dict[str, Array]) -> None:
        """Take a trained network's weights. If that read fewer kinds of node, what it did not read starts at 0."""
        trained_kinds = [kind.name for kind in self.schema.kinds if f"{kind.name}.input" in trained]
        heard = {direction.name for kind in trained_kinds for direction in self.schema.directions_to[kind]}
        for name, array in self.arrays().items():
            if name not in trained:
                if name.rpartition(".")[0] in heard:
                    array[...] = 0
            elif name.endswith(".input"):  # The degrees of further directions come just before the closing inputs.
                n_opening = len(trained[name]) - N_CLOSING_INPUTS
                array[...] = 0
                array[:n_opening] = trained[name][:n_opening]
                array[-N_CLOSING_INPUTS:] = trained[name][n_opening:]
            else:
                array[...] = trained[name]
