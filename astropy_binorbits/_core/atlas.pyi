from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .target import Target

class Atlas:
    def __init__(self, target: Target) -> None: ...
    def in_first_chart(
        self, points: ArrayLike, charts: Iterable[int]
    ) -> NDArray[np.float64]: ...
