"""Give each element one of k types."""
