"""Budget allocation: buy slots of media to win customers."""
