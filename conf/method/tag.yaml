# The paper's tagging, with direct recovery.
name: tag
family: gaussian
extra_columns: 3
optimise: true  # choose each block's null vector to even out its tags, as in the paper's §5.3
