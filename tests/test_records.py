from dataclasses import dataclass, field, replace

from cpue_core.base.records import record, value_record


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


def test_a_value_record_equals_its_like():
    haul = kind_of(value_record)(30.5)
    assert haul == replace(haul) and len({haul, replace(haul)}) == 1
    assert haul not in (replace(haul, gear="hook"), replace(haul, content=b"x"), kind_of(value_record)(30.5), None)
