"""The graph network: its view of each family, its inputs and its layers, all without torch."""
