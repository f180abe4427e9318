"""Pick an item, then learn its worth and its price."""
