"""The Gymnasium side: environments, their registry and their vector forms."""
