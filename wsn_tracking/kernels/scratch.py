"""Tables to work in, which all banks share. With hundreds of tags, that keeps them in the cache."""

import functools

import numpy as np

from ..core.arrays import Floats


@functools.cache
def shared(use: str, rows: int, columns: int) -> Floats:
    """Zeros at first. A kernel holds Python's lock while it uses one, and leaves nothing in it."""
    return np.zeros((rows, columns))
