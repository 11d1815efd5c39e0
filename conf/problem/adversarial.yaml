# A few important far blocks in each row, and noise in all: the matrix on which uneven tags hurt.
_target_: blrtag_experiments.problems.adversarial.adversarial
rank: ${rank}
boxes_per_side: ${boxes_per_side}
noise: 1e-8  # the error left by dropping the noise
