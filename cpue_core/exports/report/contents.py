"""report.html: one self-contained file, laid out as a SEDAR working paper."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files

import pandas as pd
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from cpue_core.advice.checklist import checklist
from cpue_core.advice.warnings import all_notes
from cpue_core.base.names import CONFIGURATION_TITLES, SUBMODEL_TITLES
from cpue_core.diagnostics.influence import index_steps, influences, largest_influence
from cpue_core.diagnostics.residuals import standardized_residuals
from cpue_core.exports import display, tables
from cpue_core.exports.display import html_table
from cpue_core.exports.report import model_text as report_text
from cpue_core.figures import index, lengths, residuals, terms, trips
from cpue_core.pipeline import Run
from cpue_core.samples.trips.clustering import Clusters
from cpue_core.version import __version__

_WIDTH = 700


class _Exhibits:
    """Numbers tables and figures as they are added, and gives back what the text calls them."""

    def __init__(self) -> None:
        self.tables: list[str] = []
        self.figures: list[str] = []

    def table(self, content: str | pd.DataFrame, caption: str) -> str:
        name = f"Table {len(self.tables) + 1}"
        body = content if isinstance(content, str) else html_table(content)
        self.tables.append(f"<figure><figcaption><b>{name}.</b> {escape(caption)}</figcaption>{body}</figure>")
        return name

    def figure(self, caption: str, *panels: Figure) -> str:
        name = f"Figure {len(self.figures) + 1}"
        body = "".join(
            panel.update_layout(width=_WIDTH).to_html(
                {"staticPlot": True},
                include_plotlyjs=False,
                full_html=False,
                div_id=f"figure-{len(self.figures) + 1}-{n}",
            )
            for n, panel in enumerate(panels)
        )
        self.figures.append(f"<figure>{body}<figcaption><b>{name}.</b> {escape(caption)}</figcaption></figure>")
        return name


def report_html(run: Run) -> str:
    exhibits = _Exhibits()
    name = ", ".join(filter(None, (run.analysis.name, run.current_part)))
    heading = escape(f"Standardized index of abundance{f': {name}' if name else ''}")
    body = [
        f'<h1>{heading}</h1><p class="byline">Working paper, produced with CPUE Workbench {__version__}</p>',
        f"<h2>Summary</h2>{_paragraphs(report_text.summary(run))}",
        _methods(run, exhibits),
        _results(run, exhibits),
        f'<h2 class="new-page">Tables</h2>{"".join(exhibits.tables)}',
        f'<h2 class="new-page">Figures</h2>{"".join(exhibits.figures)}',
        _record(run),
    ]
    style = files(__package__).joinpath("style.css").read_text()
    head = f'<meta charset="utf-8"><title>{heading}</title><style>{style}</style><script>{get_plotlyjs()}</script>'
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{"".join(body)}\n</body></html>\n'


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>\n" for text in texts)


def _methods(run: Run, exhibits: _Exhibits) -> str:
    log = exhibits.table(tables.filter_table(run), "Samples and positive samples left after each step.")
    sections = {"Data": report_text.data(run, log)}
    if run.trips:
        is_clustering = any(isinstance(found, Clusters) for found in run.trips.by_area.values())
        caption = (
            "The species in the target's cluster." if is_clustering else "Stephens and MacCall's final regression."
        )
        sections["Trip selection"] = report_text.trip_selection(
            run, exhibits.table(tables.trip_species_table(run), caption)
        )
        for area, found in run.trips.by_area.items():
            where = f" ({area})" if area else ""
            if isinstance(found, Clusters):
                exhibits.figure(f"The distance between clusters against their number{where}.", trips.scree(found))
                exhibits.figure(
                    f"The species' dendrogram, with the target's cluster marked{where}.", trips.dendrogram(found)
                )
            else:
                exhibits.figure(
                    f"How each species changes the odds of catching the target{where}.", trips.coefficients(found)
                )
                exhibits.figure(f"The choice of threshold{where}.", trips.threshold_curve(found))
    sections["Models"] = report_text.models(run)
    if run.chosen.parts:
        sections["Index and uncertainty"] = report_text.uncertainty(run)
    sections["Sources of the methods"] = report_text.references(run)
    return "<h2>Methods</h2>" + "".join(f"<h3>{name}</h3>{_paragraphs(texts)}" for name, texts in sections.items())


def _results(run: Run, exhibits: _Exhibits) -> str:
    chosen = run.chosen
    name = CONFIGURATION_TITLES[chosen.configuration]
    caption = (
        "The configurations; the one in use is shaded. RMSE given presence tells a delta model where the fish was seen"
    )
    models = exhibits.table(
        display.models_view(run, chosen.configuration).html(), f"{caption}, and is never used to choose."
    )
    step_tables = []
    for fit in chosen.fits:
        caption = f"{SUBMODEL_TITLES[fit.submodel]} submodel: forward selection. Shaded terms are in the final model."
        step_tables.append(exhibits.table(display.stepwise_view(run, fit.submodel).html(), caption))
    if run.analysis.model.random and chosen.fits:
        caption = "The vessel standard deviation, and the likelihood-ratio test against the model without it."
        exhibits.table(tables.random_effect_table(run), caption)
    if run.analysis.design and "design" in run.indices and run.design:
        exhibits.table(run.design.coverage, "The strata behind the design-based index.")
    absolute = exhibits.table(
        display.index_view(run), f"{name} index. The estimate is the index without Monte Carlo noise."
    )
    exhibits.table(display.index_view(run, True), f"{name} index scaled to its mean, with 95% limits.")
    box = exhibits.figure(
        "The index: median, quartiles and 95% limits, with samples above each year.", index.box_whisker(run)
    )
    ribbon = exhibits.figure("The scaled index with 95% limits, and the nominal index.", index.ribbon(run, True))
    overlaid = exhibits.figure(
        "Every configuration and the nominal index, each scaled to its mean.", index.configurations(run)
    )
    texts = [*report_text.results(run, models, step_tables, absolute)]
    texts.append(
        f"{box} shows the index, {ribbon} sets it against the nominal, and {overlaid} against each configuration."
    )
    if chosen.fits:
        steps = exhibits.figure("The scaled index as each term enters.", terms.steps(run, index_steps(run)))
        texts[-1] += f" {steps} shows what each term does to it."
    texts += _submodels(run, exhibits)
    results = f"<h2>Results</h2>{_paragraphs(texts)}"
    if tables.has_fish(run):
        curves = exhibits.table(tables.selectivity_table(run), f"Selectivity parameters ({run.analysis.lengths.unit}).")
        exhibits.figure("Length frequencies.", lengths.frequencies(run))
        exhibits.figure("Selectivity curves over the observed points.", lengths.selectivity(run))
        results += f"<h3>Lengths and selectivity</h3>{_paragraphs(report_text.lengths(run, curves))}"
    return results


def _submodels(run: Run, exhibits: _Exhibits) -> Iterable[str]:
    for fit in (fit for fit in run.chosen.fits if fit.used.any()):
        name, found = SUBMODEL_TITLES[fit.submodel], standardized_residuals(fit, run.observations)
        text = f"{name} submodel. {largest_influence(fit, run.observations)}"
        if by_term := influences(fit, run.observations):
            drawn = terms.influence_by_year(run.observations, by_term)
            text = f"{text[:-1]} ({exhibits.figure(f'{name} submodel: the influence of each term by year.', drawn)})."
        panels = residuals.by_year(found.values, found.observations.year), residuals.quantile_plot(found.values)
        caption = f"{name} submodel: standardized residuals by year (whiskers hold 95%), and against normal quantiles."
        yield f"{text} {exhibits.figure(caption, *panels)} shows the residuals."


def _record(run: Run) -> str:
    checks = pd.DataFrame(
        [(check.topic, "passed" if check.passed else "look", check.finding) for check in checklist(run)],
        columns=["check", "result", "finding"],
    )
    notes = sorted(all_notes(run), key=lambda note: not note.serious)
    items = "".join(f"<li>{'' if note.serious else 'Note: '}{escape(note.text)}</li>" for note in notes)
    inputs = "".join(
        f"<li>{escape(file.name)}<br><code>{file.digest}</code></li>" for file in run.study.used_files().values()
    )
    return (
        f'<h2 class="new-page">Checks and warnings</h2>{html_table(checks)}'
        f"{f'<ul>{items}</ul>' if items else '<p>The run gave no warnings.</p>'}"
        f"<h2>Software and inputs</h2><p>CPUE Workbench {__version__}. The inputs and their SHA-256"
        f" digests:</p><ul>{inputs}</ul>"
    )
