"""Pass each file to the reader of its format, in parallel, and report on them all in order."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import dask

from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid._messages import counted, held_warnings, warn
from tailgrid.io.files import (
    Location,
    compression,
    fetched,
    open_zip,
    read_bytes,
    split_name,
    warn_of_passed_over,
    zip_members,
)
from tailgrid.io.limits import check_size
from tailgrid.io.tables.day_files import refuse_days_as_series
from tailgrid.io.tables.known_layouts import Layout
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.sheets import read_sheets
from tailgrid.io.tables.structure import find_table
from tailgrid.io.tables.typed_formats import read_parquet, read_xarray
from tailgrid.io.tables.wide_frames import SourceFrame, wide_frames
from tailgrid.io.text.cells import AmbiguityError

SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".tab", ".dat", ".prn", ".xlsx", ".xlsm", ".xls"}
    | {".parquet", ".pq", ".nc", ".nc4", ".zarr"}
)
_FILES_IN_A_TASK = 64
_MOST_LAYOUTS = 8
_MOST_ALIKE = 5
"""Up to this many files with the same kind of warning each get their own."""
_SKIP = "to go on without such files, pass skip_unreadable=True"


@dataclass
class _Outcome:
    """What came of reading one file, or one member of an archive."""

    file: Location
    frames: list[SourceFrame] = field(default_factory=list)
    warnings: list[TailgridWarning] = field(default_factory=list)
    error: TailgridError | None = None


def read_each(files: list[Location], options: ReadOptions) -> tuple[list[SourceFrame], list[str]]:
    """Give the frames of all the files, and the names of the files that gave any."""
    reader = _Reader(options, learns=len(files) > 1)
    # The first file shows its layout to all the tasks, and a mistake in the options at once.
    outcomes = reader.read_files(files[:1])
    if len(files) > 1 and not reader.must_stop(outcomes):
        starts = range(1, len(files), _FILES_IN_A_TASK)
        tasks = [
            dask.delayed(partial(reader.read_files, files[start : start + _FILES_IN_A_TASK]))(
                dask_key_name=f"read-files-{start}"
            )
            for start in starts
        ]
        # The frames are wanted in this process, and a cluster's workers may not see the files.
        outcomes += [each for some in dask.compute(*tasks, scheduler="threads") for each in some]
    _set_aside_unpaired(outcomes)
    _report(outcomes, skips=options.skip_unreadable, is_alone=len(files) == len(outcomes) == 1)
    read = [outcome for outcome in outcomes if not outcome.error]
    frames = [frame for each in read for frame in each.frames]
    if not options.wide:
        refuse_days_as_series([frame.source for frame in frames if _may_be_one_day(frame)])
    return frames, [each.file.name for each in read]


def _may_be_one_day(frame: SourceFrame) -> bool:
    """Whether a frame has no dates, but has labels for its rows or a field such as the close."""
    kind = frame.kind_of_rows
    return kind == "row labels" or (kind == "no dates" and bool(frame.field))


class _Reader:
    """Reads files with one set of options. If it `learns`, it keeps the layouts that it finds.

    Threads share it. A layout only saves time, so it does not matter which thread finds one first.
    """

    def __init__(self, options: ReadOptions, *, learns: bool) -> None:
        self._options, self._learns = options, learns
        self._layouts: list[Layout] = []

    def must_stop(self, outcomes: list[_Outcome]) -> bool:
        """Whether the last of these files has ended the reading."""
        error, skips = outcomes[-1].error, self._options.skip_unreadable
        return isinstance(error, AmbiguityError if skips else TailgridError)

    def read_files(self, files: list[Location]) -> list[_Outcome]:
        """Read files in turn."""
        outcomes = []
        for file in files:
            try:
                for job in self._jobs(file):
                    outcomes.append(_attempt(file, job))
                    if self.must_stop(outcomes):
                        break
            except TailgridError as error:
                outcomes.append(_Outcome(file, error=error))
            if self.must_stop(outcomes):
                break
        return outcomes

    def _jobs(self, file: Location) -> Iterator[Callable[[], list[SourceFrame]]]:
        """Yield a function that reads the file, or one for each member of an archive."""
        if file.is_zarr():
            yield partial(read_xarray, file, str(file), split_name(file.name)[0], self._options)
            return
        file = fetched(file)
        if compression(file) == "zip":
            members = zip_members(file)
            tables = [name for name in members if split_name(name)[1] in SUFFIXES] or [*members]
            check_size(sum(members[name] for name in tables), file.size(), file)
            self._learns |= len(tables) > 1
            with open_zip(file) as (names, read_member):
                warn_of_passed_over(file, {*names} - {*tables})
                for name in tables:
                    fetch = partial(read_member, name)
                    yield partial(self._read, fetch, f"{file}/{name}", name.split("/")[-1])
        else:
            yield partial(self._read, partial(read_bytes, file), str(file), file.name)

    def _read(self, fetch: Callable[[], bytes], source: str, file_name: str) -> list[SourceFrame]:
        """Read the unpacked bytes of one file, whose format they show themselves."""
        data, options, (name, suffix) = fetch(), self._options, split_name(file_name)
        if suffix not in SUFFIXES:
            name = file_name.removesuffix(".gz")
        if data.startswith(b"PAR1") and (suffix in (".parquet", ".pq") or data.endswith(b"PAR1")):
            return wide_frames(read_parquet(data, source, name), options)
        if data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")):
            return read_xarray(data, source, name, options)
        for layout in self._layouts:
            if table := layout.read(data, source, name):
                return wide_frames(table, options)
        frames = []
        for sheet in read_sheets(data, source, name, options):
            table = find_table(sheet, options)
            frames += wide_frames(table, options)
            if self._learns and (found := Layout.of(table, data, options)):
                others = [known for known in self._layouts if known.head != found.head]
                self._layouts = [*others[: _MOST_LAYOUTS - 1], found]
        return frames


def _attempt(file: Location, job: Callable[[], list[SourceFrame]]) -> _Outcome:
    with held_warnings() as warnings:
        try:
            return _Outcome(file, job(), warnings)
        except TailgridError as error:
            return _Outcome(file, [], warnings, error)


def _set_aside_unpaired(outcomes: list[_Outcome]) -> None:
    """Give an error to each file whose rows are of another kind than those of most."""
    frames = [frame for outcome in outcomes for frame in outcome.frames]
    kinds = Counter(frame.kind_of_rows for frame in frames)
    usual = max(frames, key=lambda frame: kinds[frame.kind_of_rows], default=None)
    for outcome in outcomes:
        for frame in outcome.frames:
            if usual and frame.kind_of_rows != usual.kind_of_rows:
                outcome.error = TailgridError(
                    f"{frame.source} has {frame.kind_of_rows} but {usual.source} has "
                    f"{usual.kind_of_rows}, so their rows cannot be paired; read them separately"
                )


def _report(outcomes: list[_Outcome], *, skips: bool, is_alone: bool) -> None:
    """Issue the files' warnings. Raise the first error, or if the reader `skips`, list them all."""
    errors = [outcome.error for outcome in outcomes if outcome.error]
    for error in errors:
        # A file that an option would settle is not to be skipped.
        if isinstance(error, AmbiguityError):
            raise error
    if errors and (not skips or len(errors) == len(outcomes)):
        _warn_once_for_alike(next(each.warnings for each in outcomes if each.error))
        if skips or is_alone:
            raise errors[0]
        more = f" (at least {len(errors) - 1:,} more cannot be read)" if len(errors) > 1 else ""
        raise TailgridError(f"{errors[0]}; {_SKIP}{more}") from errors[0]
    _warn_once_for_alike([each for file in outcomes if not file.error for each in file.warnings])
    if errors:
        names = "; ".join(map(str, errors[:_MOST_ALIKE]))
        rest = f"; and {len(errors) - _MOST_ALIKE:,} more" if len(errors) > _MOST_ALIKE else ""
        warn(
            f"left out {counted(len(errors), 'file')} that cannot be read: {names}{rest}",
            concerns=errors,
        )


def _warn_once_for_alike(warnings: list[TailgridWarning]) -> None:
    """Issue warnings, but only the first of many that differ in no more than names and numbers."""
    alike: dict[str, list[TailgridWarning]] = {}
    for warning in warnings:
        wording = re.sub(r"^.*?: |'[^']*'|[\d,.]+|s\b", "", str(warning))
        alike.setdefault(wording, []).append(warning)
    for first, *rest in alike.values():
        if len(rest) < _MOST_ALIKE:
            for each in (first, *rest):
                warn(str(each), type(each), concerns=each.concerns)
        else:
            message = f"{first} (and {len(rest):,} more like this, in other files)"
            warn(message, type(first), concerns=[first, *rest])
