"""What the applications' readers share: from a user's options to arrays and constraints."""
