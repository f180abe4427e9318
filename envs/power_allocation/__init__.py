"""Power allocation: raise stations' power to cover users."""
