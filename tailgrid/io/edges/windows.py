"""The windows of time that edges fall into."""

import re
from dataclasses import dataclass

import pandas as pd

from tailgrid._errors import TailgridError

_PERIOD_ALIASES = {
    **dict.fromkeys(["ME", "MS"], "M"),
    **dict.fromkeys(["QE", "QS"], "Q"),
    **dict.fromkeys(["YE", "YS", "A"], "Y"),
    **{"H": "h", "d": "D", "w": "W"},
}
_PERIODS = r"s|min|h|D|W(-(MON|TUE|WED|THU|FRI|SAT|SUN))?|M|Q|Y"


@dataclass(frozen=True)
class Windows:
    """Consecutive windows of ``length`` calendar periods, or of that length on a number line."""

    length: int
    period: str | None

    @classmethod
    def parse(cls, freq: str | int) -> "Windows":
        """Read the ``freq`` option."""
        if match := re.fullmatch(r"([1-9]\d*)?(\D*)", str(freq)):
            period = _PERIOD_ALIASES.get(match[2], match[2])
            if re.fullmatch(_PERIODS, period) or (match[1] and not period):
                return cls(int(match[1] or 1), period or None)
        raise TailgridError(
            f"freq={freq} is not a window; use s, min, h, D, W, M, Q or Y, a multiple such as "
            "freq=7D, or a whole number for times that are plain numbers"
        )

    def starts(self, times: pd.Series) -> pd.Series:
        """Give each time the number of the first period of its window."""
        if self.period:
            times = pd.Series(pd.PeriodIndex(times, freq=self.period).asi8, times.index)
        return (times // self.length).astype("int64") * self.length

    def label(self, start: int) -> str:
        """Name a window after its first period."""
        return str(pd.Period(ordinal=start, freq=self.period) if self.period else start)
