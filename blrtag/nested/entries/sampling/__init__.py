"""Which columns stand for a box's far field. Nothing here reads an entry."""
