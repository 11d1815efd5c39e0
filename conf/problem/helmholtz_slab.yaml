# The Schur complement of a thin Helmholtz slab on one of its faces.
# It also takes layers (10) and points_per_wavelength (100). They get no value here, since a
# user's _target_ in place of this one would be handed them over its own defaults.
_target_: blrtag_experiments.problems.helmholtz_slab
backend: spectral  # spectral or sparse
