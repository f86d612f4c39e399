"""Each sample's catch of the target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpue_core.base.arrays import Flags, Floats
from cpue_core.base.messages import CpueError, Note, Remedy, counted, listing, suggestion
from cpue_core.reading.table import Table
from cpue_core.samples.grouping import Grouping
from cpue_core.settings.schema import Data


@dataclass(frozen=True, eq=False)
class Catch:
    values: Floats  # NaN where unknown
    notes: tuple[Note, ...]


def target_rows(rows: Table, data: Data) -> Flags:
    if data.species is None:
        if data.target is not None:
            raise CpueError("A target is named, but not the `species` column that holds it.")
        return np.ones(len(rows), dtype=bool)
    if data.target is None:
        raise CpueError(f"Pick a species: set `target` to one of the values of {data.species}.")
    species = rows.column(data.species)
    found = species.find([data.target])
    if not found.any():
        hint = suggestion(str(data.target), species.levels[:5000]) or f" It has {listing(species.levels)}."
        raise CpueError(f'{data.species} has no species "{data.target}".{hint}')
    return species.spread(found, False)


def row_sums(rows: Table, columns: Sequence[str], blanks_as_zero: bool = True) -> Floats:
    total = np.zeros(len(rows))
    for name in dict.fromkeys(map(rows.resolve, columns)):
        values = rows.amounts(name)
        total += np.nan_to_num(values, copy=False) if blanks_as_zero else values
    return total


def sample_catch(grouping: Grouping, data: Data) -> Catch:
    if not data.catch:
        raise CpueError("Say which column holds the catch: set `catch` under [data].")
    rows = grouping.rows
    is_target = target_rows(rows, data)
    by_row = row_sums(rows, data.catch, data.species is not None or data.blank_catch == "zero")
    by_row[~is_target] = 0
    catch = grouping.total(by_row)
    if data.round_catch:
        catch = np.floor(np.round(catch, 6) + 0.5)
    return Catch(catch, tuple(_doubts(grouping, data, is_target, catch)))


def _doubts(grouping: Grouping, data: Data, is_target: Flags, catch: Floats) -> list[Note]:
    rows, names, notes = grouping.rows, listing(data.catch), []
    blank = is_target & np.logical_and.reduce([rows.column(name).blank for name in data.catch])
    if data.species and blank.any():
        first = rows.place(blank.argmax(), data.catch[0])
        notes.append(
            Note(f"{names} is blank in {counted(blank.sum(), 'row')} of the target (first {first}); read as 0.")
        )
    unknown = np.isnan(catch)
    if unknown.any() and not (catch == 0).any():
        notes.append(
            Note(
                f"{names} is blank in {counted(unknown.sum(), 'sample')} and never 0. Blanks count as unknown, so "
                "those samples are removed. If they mean that nothing was caught, the index is too high.",
                (Remedy("Read blanks as zero catch", {("data", "blank_catch"): "zero"}),),
            )
        )
    elif len(catch) and (catch > 0).all():
        notes.append(
            Note(
                f"{names} has no zeros. If samples without the fish were left out of the file, the index shows only "
                "the catch where it was found, and misses changes in how often that is."
            )
        )
    if data.species and not data.sample and rows.column(data.species).size > 1:
        notes.append(
            Note("Each row counts as a sample, other species' rows too. Name the columns that identify a sample.")
        )
    if rows.joined_origins and not {rows.resolve(name) for name in data.catch} & rows.joined:
        lines = rows.origins.file.astype(np.int64) << 32 | rows.origins.line
        if len(np.unique(lines[is_target])) < is_target.sum():
            raise CpueError(
                f"The join repeats rows of the first table, which would multiply {names}. "
                "Make the key of the second table unique, or put the trips first and the catch second."
            )
    return notes
