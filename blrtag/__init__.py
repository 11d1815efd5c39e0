from .accuracy import AccuracyWarning
from .geometry import Tessellation
