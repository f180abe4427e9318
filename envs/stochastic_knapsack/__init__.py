"""The stochastic knapsack: pick items whose value and cost are left to chance."""

from . import features as features  # Importing it registers them.
