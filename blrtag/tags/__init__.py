"""Tag matrices, their null vectors and their aspect ratios (§4 and §5 of the paper)."""

from .tagging import Tags, make_tags

__all__ = ["Tags", "make_tags"]
