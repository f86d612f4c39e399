"""What a paper is made of. All text is plain: the renderers add the markup."""

from typing import TypeAlias

from plotly.graph_objects import Figure

from cpue_core.base.records import value_record
from cpue_core.exports.display import ShownTable


@value_record
class Heading:
    text: str
    level: int = 1
    new_page: bool = False


@value_record
class Paragraph:
    text: str


@value_record
class Bullet:
    text: str


@value_record
class Reference:
    text: str


@value_record
class CautionBox:
    text: str


@value_record
class AuthorsPart:
    """A section for the author to write. Only a format that can be edited shows it."""

    heading: str
    prompt: str


@value_record
class NumberedTable:
    number: int
    caption: str
    body: ShownTable

    @property
    def name(self) -> str:
        return f"Table {self.number}"


@value_record
class NumberedFigure:
    number: int
    caption: str
    panels: tuple[Figure, ...]

    @property
    def name(self) -> str:
        return f"Figure {self.number}"


Block: TypeAlias = Heading | Paragraph | Bullet | Reference | CautionBox | AuthorsPart | NumberedTable | NumberedFigure


@value_record
class Paper:
    title: str
    byline: str
    blocks: list[Block]
