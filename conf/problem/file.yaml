# A matrix of your own. FILE:NAME chooses among a file's arrays.
_target_: blrtag_experiments.problems.files.from_files
name: file
matrix: null    # .npy, .npz, .mtx or .mat
points: null    # .npy, .mat or text; a sparse matrix needs none
inverse: false  # the inverse of a sparse matrix, through its LU factors
