"""What to buy on the user's own instance: a plan in advance, or advice as a campaign runs."""
