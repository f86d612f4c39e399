"""Text in Word, with fields: captions and mentions of them renumber when the author adds a table or figure."""

import re
from collections.abc import Collection

from docx.text.paragraph import Paragraph

from cpue_core.exports.report.word_styles import element


def printable(text: str) -> str:
    """A file's text may hold control characters, which XML cannot."""
    return re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def add_field(paragraph: Paragraph, instruction: str, shown: str) -> None:
    """`shown` stands there until Word next updates its fields."""

    def add_mark(kind: str) -> None:
        paragraph.add_run()._r.append(element("fldChar", fldCharType=kind))

    add_mark("begin")
    code = element("instrText")
    code.text = instruction
    paragraph.add_run()._r.append(code)
    add_mark("separate")
    paragraph.add_run(shown)
    add_mark("end")


def add_caption_text(paragraph: Paragraph, kind: str, number: int, text: str) -> None:
    """`kind` is "Table" or "Figure"."""
    identifier = _identifier(f"{kind} {number}")
    paragraph._p.append(element("bookmarkStart", id=identifier, name=f"_Ref{identifier}"))
    paragraph.add_run(f"{kind} ")
    add_field(paragraph, rf"SEQ {kind} \* ARABIC", str(number))
    paragraph._p.append(element("bookmarkEnd", id=identifier))
    paragraph.add_run(f". {printable(text)}")


def add_prose(paragraph: Paragraph, text: str, exhibits: Collection[str]) -> None:
    """`exhibits` are the names, such as "Table 2", that have a caption to point to."""
    for piece in re.split(r"((?:Table|Figure) \d+)", printable(text)):
        if piece in exhibits:
            add_field(paragraph, rf"REF _Ref{_identifier(piece)} \h", piece)
        elif piece:
            paragraph.add_run(piece)


def _identifier(name: str) -> int:
    kind, number = name.split()
    return {"Table": 10_000, "Figure": 20_000}[kind] + int(number)
