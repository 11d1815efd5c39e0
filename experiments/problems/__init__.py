"""The paper's two test operators, each with its points and a choice of back ends."""

from . import laplace, slab
from .laplace import laplace2d
from .problem import Problem
from .slab import helmholtz_slab

__all__ = ["Problem", "helmholtz_slab", "laplace", "laplace2d", "slab"]
