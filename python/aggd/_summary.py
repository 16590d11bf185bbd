"""What a sweep keeps of a round, unless it is told otherwise."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._state import State

# Later parts of a longer tuple or record are left out.
_MOST_PARTS = 8


def summary(state: State) -> dict[str, float]:
    """The range, mean and count of the finite numbers in the result and in each output."""
    outputs = {"output value" if name == "value" else name: it for name, it in state.outputs.items()}
    row: dict[str, float] = {}
    for title, column in {"value": state.values, **outputs}.items():
        for name, numbers in _numbers(title, column[state.up]):
            finite = numbers[np.isfinite(numbers)]
            for figure in (np.min, np.mean, np.max):
                row[f"{name}_{figure.__name__}"] = float(figure(finite)) if finite.size else np.nan
            row[f"{name}_finite"] = finite.size
    return row


def _numbers(name: str, column: NDArray[Any]) -> Iterator[tuple[str, NDArray[np.float64]]]:
    """A boolean is 0 or 1, and each part of a tuple or a record is a quantity of its own."""
    if column.ndim == 2:
        yield from ((f"{name}.{index}", part) for index, part in enumerate(column.T[:_MOST_PARTS]))
    elif column.dtype != object:
        yield name, column.astype(np.float64)
    else:
        if numbers := [value for value in column if isinstance(value, int | float)]:
            yield name, np.array(numbers, dtype=np.float64)
        parts: dict[int | str, list[Any]] = {}
        for value in column:
            if isinstance(value, dict | list):
                for label, part in value.items() if isinstance(value, dict) else enumerate(value):
                    parts.setdefault(label, []).append(part)
        for label, values in list(parts.items())[:_MOST_PARTS]:
            yield from _numbers(f"{name}.{label}", np.fromiter(values, dtype=object))
