"""Budget allocation's own exact solvers. They read its state, so no other coverage may use them."""
