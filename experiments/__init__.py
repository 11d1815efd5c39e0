"""The experiments: config → run → record → table → figure."""
