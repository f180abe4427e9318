"""Read NumPy's own .npy files."""

import io
import math
import zipfile
import zlib

import numpy as np

from ..arrays import Array
from .source import MAX_BYTES, DataFile, check_size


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


def load_npz(file: DataFile, content: bytes) -> tuple[list[str], Array]:
    """Return an archive's arrays side by side, and the columns' names. A matrix X gives X1, X2 and so on."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(file, sum(member.file_size for member in archive.infolist()), MAX_BYTES)
            members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise file.error("it is not a whole npz archive: write it again with numpy.savez") from None
    arrays = {name: load_npy(file, member) for name, member in members.items()}
    are_tables = all(array.ndim in (1, 2) and array.size for array in arrays.values())
    if not are_tables or len({len(array) for array in arrays.values()}) != 1:
        raise file.error("its arrays make no table: save only vectors and matrices with equally many rows")
    header = []
    for name, array in arrays.items():
        width = array.size // len(array)
        header += [name] if width == 1 else [f"{name}{number + 1}" for number in range(width)]
    return header, np.column_stack(list(arrays.values()))
