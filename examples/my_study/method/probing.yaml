# blrtag passes A, the points and rng itself. Every other key here is an argument of the function.
_target_: my_method.probing
keep: 25
