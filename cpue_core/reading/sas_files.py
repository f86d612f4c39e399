"""SAS data sets and transport files."""

import io
from functools import partial

from cpue_core.base.messages import CpueError
from cpue_core.reading.dataframes import from_frame
from cpue_core.reading.header import decode
from cpue_core.reading.raw import Loaders, RawTable

_CARD = 80  # bytes; a transport file is a deck of them
_MEMBER, _ROWS = b"HEADER RECORD*******MEMB", b"HEADER RECORD*******OBS"


def read_sas(name: str, content: bytes, transport: bool) -> RawTable:
    import pyreadstat

    read = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    try:
        frame, facts = read(io.BytesIO(content))
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        frame, facts = read(io.BytesIO(content), encoding="WINDOWS-1252")
    if transport:
        # The format has no count of rows, so only a ragged end shows that some are lost.
        rows = len(content) - content.index(_ROWS) - _CARD
        leftover = content[len(content) - rows % sum(facts.variable_storage_width.values()) :]
        if len(content) % _CARD or leftover.strip(b" \0"):
            raise CpueError(f"{name} is cut short: it ends in the middle of a row. Copy it again.")
    return from_frame(name, frame)


def transport_members(name: str, content: bytes) -> Loaders:
    """The data sets of a transport file. The library would read a second one as rows of the first."""
    starts = [start for start in range(0, len(content), _CARD) if content.startswith(_MEMBER, start)]
    loaders: Loaders = {}
    for start, end in zip(starts, [*starts[1:], len(content)], strict=True):
        name_at, name_width = start + 2 * _CARD + 8, 32 if content.startswith(_MEMBER + b"V8", start) else 8
        member = decode(content[name_at : name_at + name_width]).strip()
        loaders[member] = partial(read_sas, name, content[: starts[0]] + content[start:end], transport=True)
    return loaders
