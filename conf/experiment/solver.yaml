# @package _global_
# How well does the factorized matrix solve with, and precondition, the true operator?
solve: true
tol: 1e-8
hydra:
  sweeper:
    params:
      problem: laplace2d,helmholtz_slab
      method: fused
      n: 2500,4900,10000,19881
