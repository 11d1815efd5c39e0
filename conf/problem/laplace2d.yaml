# The kernel log|x - y| on random points of the unit square.
_target_: blrtag_experiments.problems.laplace2d
backend: auto  # auto, fmm2d, gemm or dense
