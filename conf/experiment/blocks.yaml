# @package _global_
# Which number of blocks is cheapest?
defaults:
  - override /problem: helmholtz_slab
n: 10000
hydra:
  sweeper:
    params:
      method: tag,basic,fused
      boxes_per_side: 5,6,7,8,10,12
