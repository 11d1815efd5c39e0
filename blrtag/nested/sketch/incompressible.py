"""Was A formed because it is small, or because its far field has no low rank?"""

from statistics import median_low

import numpy as np

from ...geometry.levels import BoxTree
from ...geometry.two_sets import boxes_by_set, parted
from ...numerics.arrays import Array
from ...numerics.machine.threads import serial_blas
from ...numerics.spectra import flat_level
from ..build import trial_boxes

MOST_ROWS = 128


@serial_blas()
def far_field_floor(A: Array, tree: BoxTree, threshold: float) -> float:
    """The `flat_level` of the largest boxes' far fields if it is above the threshold, or else 0.

    Small boxes would not tell, since even a smooth kernel gives them full rank.
    """
    for depth in range(1, tree.depth + 1):
        boxes, floors = tree.partition(depth, np.arange(len(tree.leaf_of))), []
        largest = trial_boxes(boxes, boxes_by_set(boxes)[0])
        for box, neighbours in zip(largest, boxes.neighbours(largest), strict=True):
            rows = boxes.rows(box)[:MOST_ROWS]
            near = np.concatenate([rows[:0], *map(boxes.rows, neighbours)])
            far = np.delete(A[rows], parted(tree, near)[1], axis=1)
            if far.shape[1] > 2 * len(rows):
                floors.append(flat_level(np.linalg.svd(far, compute_uv=False)))
        if floors:
            return floor if (floor := median_low(floors)) > threshold else 0.0
    return 0.0
