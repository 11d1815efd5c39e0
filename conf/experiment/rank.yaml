# @package _global_
# How fast does the error fall with the rank? The grid is held, so only the rank changes.
defaults:
  - override /problem: helmholtz_slab
n: 10000
boxes_per_side: 7
hydra:
  sweeper:
    params:
      method: tag,basic,fused
      rank: 10,20,30,40,50
