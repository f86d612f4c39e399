from dataclasses import dataclass, field, replace

from cpue_core.base.records import record


def kind_of(decorator):
    @decorator
    class Haul:
        depth: float
        gear: str = "trap"
        content: bytes = field(default=b"", repr=False)

    return Haul


def test_a_record_is_shown_like_a_dataclass_and_equals_only_itself():
    haul = kind_of(record)(30.5)
    assert repr(haul) == repr(kind_of(dataclass(frozen=True, eq=False))(30.5))
    assert len({haul, haul, replace(haul)}) == 2
