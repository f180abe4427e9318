"""Max-k-cut: give each node a type, so that edges join different types."""
