"""Buy slots in order, and see what each one did."""
