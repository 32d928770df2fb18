"""The options of ``read_table``, checked once and passed down as one object."""

import zoneinfo
from dataclasses import dataclass
from numbers import Integral

from tailgrid._errors import TailgridError

_CHOICES = {
    "layout": ("wide", "undated"),
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
}


@dataclass(frozen=True)
class ReadOptions:
    """The options of :func:`tailgrid.read_table`, which says what each means."""

    field: str | None = None
    layout: str | None = None
    columns: tuple[str, ...] = ()
    date_column: str | None = None
    asset_column: str | None = None
    sheet: str | None = None
    table: int | None = None
    header: int | None = None
    separator: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    date_order: str | None = None
    date_format: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    skip_unreadable: bool = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                known = " or ".join(f"{name}={choice!r}" for choice in choices)
                raise TailgridError(f"{name}={value!r} is not known; use {known}")
        for name, least in (("table", 1), ("header", 0)):
            value = getattr(self, name)
            is_whole = isinstance(value, Integral) and not isinstance(value, bool)
            if value is not None and not (is_whole and value >= least):
                raise TailgridError(f"{name}={value!r} must be a whole number, {least} or more")
        for name in ("field", "date_column", "asset_column", "sheet", "separator", "date_format"):
            if not isinstance(value := getattr(self, name), str | None):
                raise TailgridError(f"{name}={value!r} must be a string")
        if (self.layout or self.columns) and (self.field or self.asset_column):
            wide = f"layout={self.layout!r}" if self.layout else f"columns={list(self.columns)}"
            name = "field" if self.field else "asset_column"
            raise TailgridError(
                f"{wide} takes columns as series, so it cannot go with "
                f"{name}={getattr(self, name)!r}"
            )
        if self.timezone is not None:
            try:
                zoneinfo.ZoneInfo(self.timezone)
            except (KeyError, ValueError, OSError, TypeError):
                raise TailgridError(
                    f"timezone={self.timezone!r} is not known; use a name like 'Asia/Tokyo'"
                ) from None

    @property
    def wide(self) -> bool:
        """Whether the caller has said that the columns are the series."""
        return bool(self.layout or self.columns)
