# Ours: pooled tagging, with direct recovery.
name: pooled
family: gaussian
extra_columns: 1
