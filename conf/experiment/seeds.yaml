# @package _global_
# How much do the results vary from seed to seed?
defaults:
  - override /problem: helmholtz_slab
hydra:
  sweeper:
    params:
      method: tag,bn,basic,fused
      seed: range(10)
