# The paper's baseline, a randomized SVD of each block row, with direct recovery.
name: basic
