# @package _global_
# How does the error at a fixed rank grow as the waves get shorter?
# Below about 20 points a wavelength, waves travel along the slab and its interior is indefinite.
defaults:
  - override /problem: helmholtz_slab
n: 10000
hydra:
  sweeper:
    params:
      method: tag,basic,fused
      problem.points_per_wavelength: 6,10,15,25,50,100
      seed: 0,1,2
