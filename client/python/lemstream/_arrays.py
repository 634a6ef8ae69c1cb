"""Users' values and status words, as the arrays that the library takes."""
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InvalidError, warn

_LARGEST_EXACT = 2**53


def _one_dimension(values: Any, name: str) -> NDArray[Any]:
    array = np.asarray(values)
    if array.ndim != 1:
        raise InvalidError(f'"{name}" must have one dimension, not the shape {array.shape}')
    return array


def to_values(values: Any, name: str) -> NDArray[np.float64]:
    """What is masked, None or pandas.NA becomes NaN."""
    array = _one_dimension(values, name)
    if array.dtype.kind == "c":
        raise TypeError(f'"{name}" is complex; give its magnitude and its angle as two channels')
    if array.dtype.kind == "O" and not any(isinstance(each, (str, bytes)) for each in array):
        if pandas := sys.modules.get("pandas"):
            array = np.where(pandas.isna(array), np.nan, array)
        try:
            array = array.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise TypeError(f'"{name}" must hold numbers: {error}') from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f'"{name}" must hold numbers, not {array.dtype}')
    if array.dtype.kind in "iu" and array.size and max(int(array.max()), -int(array.min())) > _LARGEST_EXACT:
        warn(f'"{name}" has whole numbers over 2**53, which are rounded')
    array = array.astype(np.float64, copy=False)
    return np.where(values.mask, np.nan, array) if isinstance(values, np.ma.MaskedArray) else array


def to_status(values: Any) -> NDArray[np.uint32]:
    array = _one_dimension(values, "status")
    if array.dtype == np.uint32:
        return array
    numbers = to_values(values, "status")
    if not np.all((numbers >= 0) & (numbers < 2**32) & (numbers == np.floor(numbers))):
        raise InvalidError("status words must be whole numbers from 0 to 2**32 - 1; drop the column if it is averaged")
    return numbers.astype(np.uint32)
