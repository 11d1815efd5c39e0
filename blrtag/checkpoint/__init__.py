"""Keeping products in a folder, so that none is paid for twice."""
