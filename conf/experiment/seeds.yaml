# @package _global_
# How much do the results vary from seed to seed?
hydra:
  sweeper:
    params:
      method: tag,bn,basic,fused
      seed: range(10)
