"""The stochastic knapsack: pick items whose value and cost are left to chance."""
