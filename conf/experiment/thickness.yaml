# @package _global_
# How does the error at a fixed rank grow with the slab's thickness?
defaults:
  - override /problem: helmholtz_slab
n: 10000
hydra:
  sweeper:
    params:
      method: tag,basic,fused
      problem.layers: 3,5,10,20,40
      seed: 0,1,2
