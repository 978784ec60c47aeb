"""Actions as the shield certifies them and as environments execute them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from shields.errors import ActionError


def checked_action(action: ArrayLike, size: int) -> np.ndarray:
    """A new float32 array of `size` finite values, clipped to [-1, 1]."""
    try:
        array = np.asarray(action)
    except ValueError:
        array = np.array(None)
    if array.shape != (size,) or array.dtype.kind not in "fiu":
        meaning = "[acceleration]" if size == 1 else "[acceleration, steering]"
        raise ActionError(
            f"an action must be {meaning}, numbers in an array of shape ({size},), not {action!r}"
        )
    for value in array.tolist():
        if not math.isfinite(value):
            raise ActionError(
                f"the action {array.tolist()} is not finite; check the policy for NaN or infinity"
            )
        if not -1 <= value <= 1:
            array = np.clip(array, -1.0, 1.0)
    return array.astype(np.float32)
