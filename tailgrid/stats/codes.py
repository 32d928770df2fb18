"""The integer codes in a result: classes, statuses and cautions."""

from enum import IntEnum, IntFlag


class Dependence(IntEnum):
    """The classes, in order of increasing dependence: the values of ``result.dependence``."""

    UNDETERMINED = 0
    INDEPENDENT = 1
    WEAK = 2
    STRONG = 3
    FULL = 4


PROBABILITIES = ("prob_independent", "prob_weak", "prob_strong", "prob_full")
"""The variables that hold the probabilities of the classes, from independent to full."""


class Status(IntEnum):
    """Why a pair is undetermined: the values of ``result.status``."""

    OK = 0
    TOO_FEW_OBSERVATIONS = 1
    CONSTANT_SERIES = 2
    INFINITE_VALUES = 3
    TOO_FEW_EXTREMES = 4
    NO_PARTNER = 5


class TailUsed(IntEnum):
    """The `tail` that a pair was classified in: the values of ``result.tail_used``."""

    ABS = 1
    LOWER = 2
    UPPER = 3
    LOWER_UPPER = 4
    UPPER_LOWER = 5

    @classmethod
    def of(cls, tail: str) -> "TailUsed":
        """Give the code of a tail such as "lower-upper"."""
        return cls[tail.upper().replace("-", "_")]

    @property
    def spelled(self) -> str:
        """The tail as `classify` takes it."""
        return self.name.lower().replace("_", "-")


class Caution(IntFlag):
    """Reasons to doubt a class: the bits of ``result.cautions``."""

    LIGHT_TAIL = 1
    HEAVY_TIES = 2
    STALE_VALUES = 4
    CLUSTERED_EXTREMES = 8
    FEW_EXTREMES = 16
    WEAK_TEST_UNAVAILABLE = 32
    UNFAMILIAR = 64
    LAGGED_EXTREMES = 128
    UNEQUAL_PERIODS = 256
    SHARED_EXTREMES = 512
    REVERSED_SPIKES = 1024
