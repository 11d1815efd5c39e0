"""Tag matrices, their null vectors, aspect ratios and Plücker coordinates (§4 and §5)."""

from .plucker import (
    cramer_null_vector,
    plucker_coordinates,
    plucker_objective,
    plucker_residuals,
    projected_minors,
)
from .tagging import Tags, make_tags

__all__ = [
    "Tags",
    "cramer_null_vector",
    "make_tags",
    "plucker_coordinates",
    "plucker_objective",
    "plucker_residuals",
    "projected_minors",
]
