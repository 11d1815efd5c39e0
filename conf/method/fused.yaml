# Ours, and the library's default: pooled tagging with fused recovery.
name: fused
family: gaussian
extra_columns: null  # null: the library's choice; a number runs as written
