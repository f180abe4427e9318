def leaderboard() -> None:
    """x"""
