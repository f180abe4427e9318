"""Read NumPy's own .npy files."""

import io
import math

import numpy as np

from ..arrays import Array
from .source import DataFile


def is_npy(content: bytes) -> bool:
    """Tell whether the content starts as an npy file does."""
    return content.startswith(b"\x93NUMPY")


def load_npy(file: DataFile, content: bytes) -> Array:
    """Return the array as floats. Its header is checked first, since it may promise more than the file holds."""
    stream = io.BytesIO(content)
    try:
        first = np.lib.format.read_magic(stream) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.kind not in "biuf" or math.prod(shape) * dtype.itemsize > len(content):
            raise ValueError
        return np.array(np.load(io.BytesIO(content), allow_pickle=False), dtype=float)
    except Exception:
        raise file.error("it is not a whole npy array of numbers: write it again with numpy.save") from None
