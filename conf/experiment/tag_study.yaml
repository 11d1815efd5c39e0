# @package _global_
# How do the families of tags compare, and what does each extra column bring?
# Add problem=adversarial for the matrix on which the aspect ratios decide the error.
defaults:
  - override /problem: helmholtz_slab
n: 2916
rank: 12
boxes_per_side: 9
hydra:
  sweeper:
    params:
      method: tag,pooled
      method.family: gaussian,haar,sphere,separable,designed
      method.extra_columns: 0,1,2,3,4,5,6
      seed: 0,1,2
