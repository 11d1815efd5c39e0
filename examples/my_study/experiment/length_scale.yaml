# @package _global_
# How does the length scale of the covariance affect the error at a fixed rank?
defaults:
  - override /problem: covariance

n: 2000
rank: 10
hermitian: true

hydra:
  sweeper:
    params:
      method: tag,fused
      problem.length_scale: 0.05,0.2,0.8
