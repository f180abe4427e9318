"""The benchmark: every agent on the tasks' test instances, between greedy and the reference."""
