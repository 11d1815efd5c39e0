"""The matrices that runs compress: the paper's two, an adversarial one, and those of files."""

from . import laplace, slab
from .laplace import laplace2d
from .problem import Problem
from .slab import helmholtz_slab

__all__ = ["Problem", "helmholtz_slab", "laplace", "laplace2d", "slab"]
