# @package _global_
# Which number of blocks is cheapest?
n: 10000
hydra:
  sweeper:
    params:
      method: tag,basic,fused
      boxes_per_side: 5,6,7,8,10,12
