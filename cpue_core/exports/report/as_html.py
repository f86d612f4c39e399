"""report.html: one self-contained file."""

from html import escape
from importlib.resources import files
from typing import assert_never

from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from cpue_core.exports.report import blocks
from cpue_core.exports.report.contents import working_paper
from cpue_core.pipeline import Run

_FIGURE_WIDTH = 700  # pixels; fits the text of a printed page


def report_html(run: Run) -> str:
    paper = working_paper(run)
    title = escape(paper.title)
    style = files(__package__).joinpath("style.css").read_text()
    head = f'<meta charset="utf-8"><title>{title}</title><style>{style}</style><script>{get_plotlyjs()}</script>'
    parts = [f'<h1>{title}</h1><p class="byline">{escape(paper.byline)}</p>', *map(_markup, paper.blocks)]
    body = "\n".join(parts).replace("</ul>\n<ul>", "\n")
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'


def _markup(block: blocks.Block) -> str:
    match block:
        case blocks.Heading():
            tag, kind = f"h{block.level + 1}", ' class="new-page"' if block.new_page else ""
            return f"<{tag}{kind}>{escape(block.text)}</{tag}>"
        case blocks.Paragraph():
            return f"<p>{escape(block.text)}</p>"
        case blocks.Bullet():
            return f"<ul><li>{escape(block.text)}</li></ul>"
        case blocks.Reference():
            return f'<p class="reference">{escape(block.text)}</p>'
        case blocks.CautionBox():
            return f'<p class="caution"><b>Caution.</b> {escape(block.text)}</p>'
        case blocks.AuthorsPart():
            return ""
        case blocks.NumberedTable():
            return f"<figure>{_caption(block.name, block.caption)}{block.body.html()}</figure>"
        case blocks.NumberedFigure():
            panels = "".join(_panel(panel, f"figure-{block.number}-{n}") for n, panel in enumerate(block.panels))
            return f"<figure>{panels}{_caption(block.name, block.caption)}</figure>"
        case _:
            assert_never(block)


def _caption(name: str, text: str) -> str:
    return f"<figcaption><b>{name}.</b> {escape(text)}</figcaption>"


def _panel(figure: Figure, name: str) -> str:
    figure.update_layout(width=_FIGURE_WIDTH)
    return figure.to_html({"staticPlot": True}, include_plotlyjs=False, full_html=False, div_id=name)
