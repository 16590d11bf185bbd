"""The bar of a long run."""

import sys
from typing import Any

from tqdm import tqdm


def bar(total: int, unit: str, progress: bool | None) -> "tqdm[Any]":
    """By default it shows after a second, on a terminal or in a notebook."""
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    is_shown = is_watched if progress is None else progress
    return tqdm(total=total, unit=f" {unit}", disable=not is_shown, delay=0 if progress else 1, leave=False)
