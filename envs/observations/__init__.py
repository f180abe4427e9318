"""What learners see of a state. No objective depends on any of it."""
