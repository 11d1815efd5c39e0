"""The source of a compression from products: one sketch of A serves all levels."""
