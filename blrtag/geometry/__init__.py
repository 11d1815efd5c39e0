"""Blocks, their neighbours, and colourings that keep neighbourhoods apart."""

from .tessellation import Tessellation

__all__ = ["Tessellation"]
