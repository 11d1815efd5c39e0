# @package _global_
# What do extra tag columns buy, when one null vector is picked and when all are pooled?
defaults:
  - override /problem: helmholtz_slab
n: 10000
hydra:
  sweeper:
    params:
      method: tag,pooled
      method.extra_columns: 0,1,2,3,5
      seed: 0,1,2
