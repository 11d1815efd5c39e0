# @package _global_
# How much oversampling does each method need?
defaults:
  - override /problem: helmholtz_slab
n: 10000
hydra:
  sweeper:
    params:
      method: tag,basic,fused
      oversampling: 0,2,5,10,20
