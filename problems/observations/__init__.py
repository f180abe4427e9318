"""What learners see of a state: the candidates' features, and the graph. No objective depends on either."""
