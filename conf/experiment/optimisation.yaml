# @package _global_
# What does the optimisation of the paper's §5.3 bring to tagging?
n: 2916
rank: 12
boxes_per_side: 9
hydra:
  sweeper:
    params:
      problem: helmholtz_slab,adversarial
      method: tag
      method.optimise: true,false
      method.extra_columns: 1,2,3,5
      seed: 0,1,2
