"""From a command line to a list of checked runs, before any work."""
