"""Records, the only source of truth, and the tables made from them."""
