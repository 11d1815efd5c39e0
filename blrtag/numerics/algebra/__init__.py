"""SciPy's algebra of linear operators: our base class, and what its sums are made of."""
