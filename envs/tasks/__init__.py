"""The suite's tasks: distributions over instances on which greedy is known to fall short."""
