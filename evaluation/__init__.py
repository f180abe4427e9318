"""Episodes, statistics, optima, bounds and reports."""
