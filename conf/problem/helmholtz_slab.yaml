# The Schur complement of a thin Helmholtz slab on one of its faces.
_target_: blrtag_experiments.problems.helmholtz_slab
backend: spectral  # spectral or sparse
layers: 10  # the thickness, with the face
points_per_wavelength: 100
