# The paper's tagging, with direct recovery.
name: tag
family: gaussian
extra_columns: 3
