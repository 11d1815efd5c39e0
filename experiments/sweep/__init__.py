"""Carry out a plan: launch what is missing, survive failures, and write what came of it."""
