"""Judge records: against independent truth (`--check`), and against earlier ones (`--compare`)."""
