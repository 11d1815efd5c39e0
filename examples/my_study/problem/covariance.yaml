# blrtag passes n and seed itself. Every other key here is an argument of the function.
_target_: my_operator.covariance
length_scale: 0.2
