# Ours: the nested format from entries alone, `blrtag.compress_entries`. `tol` is 1e-8 unless given.
name: entries
