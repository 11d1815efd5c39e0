"""Testing A and M by a few products, and wording the warnings."""
