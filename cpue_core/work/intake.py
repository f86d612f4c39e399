"""What uploaded files are for: more rows, a table to join, strata, polygons, or the settings themselves."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

from cpue_core.base.cache import Cache
from cpue_core.base.messages import CpueError, Progress, SettingPath, listing
from cpue_core.reading import layouts
from cpue_core.reading.polygons import holds_polygons
from cpue_core.reading.reader import Reader
from cpue_core.reading.source import Source, Study, base_name
from cpue_core.reading.table import Table
from cpue_core.samples.chain import Sampling
from cpue_core.samples.rows import role_columns
from cpue_core.settings.analysis import Analysis, file_settings, parse, with_files

EXAMPLE_PREFIX = "simulated_"
Purpose: TypeAlias = Literal["automatic", "join", "strata", "lengths"]


def uploaded_analysis(source: Source) -> Analysis:
    """It can name only uploaded files, so each path is cut down to its last part."""
    analysis = parse(source.read())
    paths = set(file_settings(analysis).values())
    if len(set(map(base_name, paths))) < len(paths):
        raise CpueError(f"{source.name} names files in different folders that have the same name. Rename one of them.")
    return with_files(analysis, base_name)


def missing_files(study: Study) -> list[str]:
    return [name for name in dict.fromkeys(file_settings(study.analysis).values()) if name not in study.files]


def take_in(study: Study, uploads: Sequence[Source], purpose: Purpose, cache: Cache, progress: Progress) -> Study:
    """A file with the name of one in use replaces it. Data that does not fit the study starts a new one."""
    settings = [source for source in uploads if source.name.lower().endswith(".toml")]
    files = dict(study.files)
    fresh: dict[str, Source] = {}
    for source in (source for source in uploads if source not in settings):
        name = source.name
        while name in fresh:  # two folders' files of one name
            name = f"_{name}"
        files[name] = fresh[name] = source
    if len(settings) > 1:
        raise CpueError("Upload one analysis file at a time.")
    study = Study(uploaded_analysis(settings[0]) if settings else study.analysis, files)
    named = set(file_settings(study.analysis).values())
    new = [name for name in fresh if name not in named or purpose != "automatic"]
    if new and missing_files(study):
        raise CpueError(f"The analysis needs {listing(missing_files(study))}, and does not name {listing(new)}.")
    return study if settings or not new else _Intake(study, cache, progress).add(new, purpose)


class _Intake:
    def __init__(self, study: Study, cache: Cache, progress: Progress) -> None:
        self.study, self.cache, self.progress = study, cache, progress

    def add(self, names: list[str], purpose: Purpose) -> Study:
        kinds = {name: self._kind(name) if purpose == "automatic" else purpose for name in names}
        if data := [name for name in names if kinds[name] not in ("polygons", "strata", "taxonomy", "join", "lengths")]:
            self._add_data(data)
        for name in names:
            self._add_extra(name, kinds[name])
        return self.study

    @property
    def _reader(self) -> Reader:
        return Reader(self.study, self.cache, self.progress)

    def _table(self, name: str) -> Table:
        reader, source = self._reader, self.study.source(name)
        return reader.table(source, reader.pick(source, (), ())[0])

    def _kind(self, name: str) -> str | None:
        if holds_polygons(self.study.source(name)):
            self._reader.polygons(name)  # a damaged file is refused now, before it joins the study
            return "polygons"
        return layouts.layout_of(self._table(name))

    def _edit(self, changes: dict[SettingPath, Any]) -> None:
        self.study = self.study.edited(changes)

    def _add_extra(self, name: str, kind: str | None) -> None:
        analysis = self.study.analysis
        if kind == "polygons":
            self._edit({("attach", "+"): {"file": name}})
        elif kind == "taxonomy":
            self._edit({("data", "taxonomy"): name})
        elif kind == "strata" and analysis.design:
            self._edit({("design", "files", "+"): name})
        elif kind == "strata":
            table = self._table(name)
            roles = layouts.strata_settings(table) if layouts.layout_of(table) == "strata" else {}
            self._edit({("design",): {"files": [name], **roles}})
        elif kind == "lengths":
            self._edit({} if analysis.lengths.files else self._length_roles(name))
            self._edit({("lengths", "files", "+"): name})
        elif kind == "join" and analysis.data.join:
            self._edit({("data", "join", "files", "+"): name})
        elif kind == "join":
            if not analysis.data.files:
                raise CpueError("Upload the first table before the one to join to it.")
            self._link([name], layouts.joining_key(self._table(analysis.data.files[0]), self._table(name)))

    def _length_roles(self, name: str) -> dict[SettingPath, Any]:
        data, table = self.study.analysis.data, self._table(name)
        guesses = layouts.guessed_settings(table)["data"]
        key = layouts.joining_key(self._table(data.files[0]), table) if data.files and not data.sample else []
        return {
            ("lengths", "length"): guesses["length"],
            ("lengths", "count"): next(iter(guesses["catch"]), None),
            ("lengths", "on"): key,
        }

    def _add_data(self, names: list[str]) -> None:
        data = self.study.analysis.data
        # Real rows are never stacked onto a simulated example's.
        simulated = [name.startswith(EXAMPLE_PREFIX) for name in (*data.files, *names)]
        if data.files and simulated[0] and not simulated[-1]:
            self.study = Study(Analysis(), self.study.files)
        elif data.files:
            sides: dict[SettingPath, str] = {("data", "files", "+"): data.files[0]}
            sides |= {("data", "join", "files", "+"): data.join.files[0]} if data.join else {}
            places = {name: next((path for path in sides if self._stacks(name, sides[path])), None) for name in names}
            if all(places.values()):
                for name, path in places.items():
                    self._edit({path or (): name})
                return
            if not data.join and self._link_if_related(list(data.files), names):
                return
            self.study = Study(Analysis(), self.study.files)
        elif roles := role_columns(data):  # the files were removed; their settings serve any others that fit
            if all(self._table(name).has(role) for name in names for role in roles):
                self._edit({("data", "files"): names})
                return
            self.study = Study(Analysis(), self.study.files)
        alike = [name for name in names if self._stacks(name, names[0])]
        if len(alike) == len(names):
            self._edit({("data", "files"): names})
            self._fill_roles(self._table(names[0]))
        elif not self._link_if_related(alike, [name for name in names if name not in alike]):
            other = next(name for name in names if name not in alike)
            raise CpueError(
                f"{other} has other columns than {names[0]}, and no key links the two. "
                "Upload them one at a time on the Data page, and say what each is for."
            )

    def _stacks(self, name: str, onto: str) -> bool:
        table, first = self._table(name), self._table(onto)
        if layouts.layout_of(first):
            return layouts.layout_of(table) == layouts.layout_of(first)
        roles = [role for role in role_columns(self.study.analysis.data) if first.has(role)]
        return all(map(table.has, roles)) and sum(map(table.has, first.columns)) >= 0.75 * len(first.columns)

    def _link_if_related(self, ours: list[str], theirs: list[str]) -> bool:
        for first, second in ((ours, theirs), (theirs, ours)):
            tables = self._table(first[0]), self._table(second[0])
            kinds = tuple(map(layouts.layout_of, tables))
            is_intercepts = kinds == ("intercept trips", "intercept catch")
            key = ["ID_CODE"] if is_intercepts else [] if any(kinds) else layouts.joining_key(*tables)
            if key and all(self._stacks(name, second[0]) for name in second):
                self._edit({("data", "files"): first})
                self._link(second, key)
                return True
        return False

    def _link(self, names: list[str], key: list[str]) -> None:
        data = self.study.analysis.data
        self._edit({("data", "join"): {"files": names, "on": key}})
        first, second = self._table(data.files[0]), self._table(names[0])
        if layouts.layout_of(first) == "intercept trips" and layouts.layout_of(second) == "intercept catch":
            self._apply(layouts.intercept_settings(first, second))
        elif key and not all(map(first.has, data.catch or [""])):
            self._fill_roles(Sampling(self.study, self.cache).rows)
            self._edit({("data", "sample"): key})

    def _fill_roles(self, table: Table) -> None:
        is_census = layouts.layout_of(table) == "census"
        self._apply(layouts.census_settings(table) if is_census else layouts.guessed_settings(table))
        data = self.study.analysis.data
        if layouts.layout_of(table) == "intercept trips":
            self._edit({("data", "catch"): None})  # its CATCH is a code; the fish are in the catch file
        if data.species:
            tables = [table, *map(self._table, data.files[1:])]
            names = {name for one in tables if one.has(data.species) for name in one.column(data.species).levels}
            self._edit({("data", "target"): names.pop() if len(names) == 1 else None})

    def _apply(self, settings: dict[str, Any]) -> None:
        self._edit({(table, key): value for table, values in settings.items() for key, value in values.items()})
