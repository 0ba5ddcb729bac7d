import numpy as np
from numpy.typing import ArrayLike, NDArray

from .atlas import Atlas

class Mixture:
    def __init__(
        self, weights: ArrayLike, means: ArrayLike, scales: ArrayLike, charts: ArrayLike
    ) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def n_components(self) -> int: ...
    def densities(
        self, atlas: Atlas, points: NDArray[np.float64]
    ) -> NDArray[np.float64]: ...
    def moments(
        self, atlas: Atlas, points: NDArray[np.float64], extras: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
