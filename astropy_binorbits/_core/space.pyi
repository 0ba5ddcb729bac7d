from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any

class Element(IntEnum):
    PERIOD = 0
    T_PERIASTRON = 1
    ECCENTRICITY = 2
    NODE = 3
    INCLINATION = 4
    MASS_RATIO = 5
    PARALLAX = 6
    OMEGA = 7
    SEMI_MAJOR_AXIS = 8
    K1 = 9
    K2 = 10
    GAMMA = 11
    SECONDARY_OFFSET = 12
    TOTAL_MASS = 13
    N_ELEMENTS = 14

class Role(IntEnum):
    UNUSED = 0
    FIXED = 1
    SEARCHED = 2
    LINEAR = 3

class Shape(IntEnum):
    DEFAULT = 0
    UNIFORM = 1
    LOG_UNIFORM = 2
    NORMAL = 3

class Aim(IntEnum):
    DENSITY = 0
    BEST_FIT = 1
    CURVATURE = 2

class Space:
    true_anomaly: bool
    leverage: bool
    def __init__(self, slots: Sequence[Mapping[str, Any]]) -> None: ...
    @property
    def size(self) -> int: ...
    def centre_angle(self, element: Element, centre: float) -> None: ...
