# Ours, and the library's default: pooled tagging with fused recovery.
name: fused
family: gaussian
extra_columns: 1
