"""The candidate network, with a pooled critic, as a policy for MaskablePPO."""

from typing import Any

from gymnasium import spaces

from ... import checks
from ...arrays import Array
from ...envs.observations.rows import FIRST_FEATURE, IS_STOP
from ...errors import InputError, missing_extra

try:
    import torch
    from torch import nn

    from .torch_policy import CRITIC_WIDTH, WIDTH, Heads, HeadsPolicy, Scorer, Tensors
except ImportError:
    raise missing_extra("CandidatePolicy", "rl") from None

STOP_WEIGHT = -2.0  # Stop starts below every purchase, even where the first column is a logarithm.


class _CandidateHeads(Heads):
    def __init__(self, n_columns: int, n_context: int, scaled_rewards: bool) -> None:
        super().__init__()
        self.scorer = Scorer(n_columns, n_context)
        self.scaled_rewards = scaled_rewards
        last = nn.Linear(CRITIC_WIDTH, 1)
        nn.init.zeros_(last.weight)
        nn.init.zeros_(last.bias)
        self.critic = nn.Sequential(
            nn.Linear(2 * WIDTH + n_context, CRITIC_WIDTH),
            nn.Tanh(),
            nn.Linear(CRITIC_WIDTH, CRITIC_WIDTH),
            nn.Tanh(),
            last,
        )

    def forward(self, batch: Tensors) -> tuple[torch.Tensor, torch.Tensor]:
        scores, pooled = self.scorer(batch["candidates"], batch["context"])
        if not self.scaled_rewards:  # The critic's errors, in the user's units, would drown the policy's.
            pooled = pooled.detach()
        # The first context entry guesses at the return still to come, so the critic only corrects it.
        return scores, batch["context"][:, :1] * (1 + self.critic(pooled))


class CandidatePolicy(HeadsPolicy):
    """The candidate network as a policy for `MaskablePPO`.

    It scores every row with the same weights, so a model plays at any size of the instance, and of the shortlist. The
    environment must be in a `ShortlistWrapper`, or have the candidates observation. The options are given through
    `policy_kwargs`.

    Parameters
    ----------
    *args, **kwargs
        What `MaskablePPO` passes to every policy.
    start : int or None, default 2
        The column that the untrained policy follows. Column 2 is a short rule everywhere. With None it follows none.
    scaled_rewards : bool, default False
        Whether returns are about 1. The critic then trains the layers that it shares with the policy too.

    Raises
    ------
    InputError
        If the observation is neither a shortlist nor the candidates, or it has no column `start`.

    Examples
    --------
    >>> import gymnasium as gym
    >>> from sb3_contrib import MaskablePPO
    >>> import submodgym
    >>> env = submodgym.ShortlistWrapper(gym.make("submodgym/LumpyKnapsack-v0"))
    >>> model = MaskablePPO(submodgym.CandidatePolicy, env, gamma=1, n_steps=64)
    >>> model.learn(64).num_timesteps
    64
    """

    observation_kind = "candidates"

    def __init__(
        self, *args: Any, start: int | None = FIRST_FEATURE, scaled_rewards: bool = False, **kwargs: Any
    ) -> None:
        self._start = start
        self._scaled_rewards = checks.switch("scaled_rewards", scaled_rewards)
        super().__init__(*args, **kwargs)

    def _heads(self, space: Any) -> Heads:
        widths = self._parts_read(space)
        if widths is None:
            raise InputError(
                "CandidatePolicy reads rows of purchases: wrap the environment in ShortlistWrapper, "
                "or make it with observation='candidates'"
            )
        n_columns, n_context = widths
        heads = _CandidateHeads(n_columns, n_context, self._scaled_rewards)
        if self._start is not None:
            start = checks.whole("start", self._start, low=FIRST_FEATURE, high=n_columns - 1)
            direct = heads.scorer.direct.weight.data[0]
            direct[start] = 1.0
            direct[IS_STOP] = STOP_WEIGHT
        return heads

    def _parts_read(self, space: Any) -> tuple[int, int] | None:
        if not isinstance(space, spaces.Dict) or "nodes" in space.spaces:
            return None
        if not {"candidates", "context"} <= space.keys():
            return None
        parts: Any = space.spaces
        return parts["candidates"].shape[-1], parts["context"].shape[0]

    def _n_actions(self, space: Any) -> int:
        return int(space["candidates"].shape[0])

    def scorer_weights(self) -> dict[str, Array]:
        """Copy the weights of the network, without the critic's.

        Returns
        -------
        dict of ndarray
            The weights under the names that they have in a model file.
        """
        return {name: tensor.cpu().numpy().copy() for name, tensor in self.mlp_extractor.scorer.state_dict().items()}

    def _get_constructor_parameters(self) -> dict[str, Any]:
        options = {"start": self._start, "scaled_rewards": self._scaled_rewards}
        return {**super()._get_constructor_parameters(), **options}
