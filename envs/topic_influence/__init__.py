"""Topic influence: seed each of several topics in a network."""
