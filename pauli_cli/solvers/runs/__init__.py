"""A VQE run from end to end, which joins the search, the measurement and the backends."""
