"""Which terms entered, and what do they do to the index?"""

import streamlit as st

from cpue_core.advice.warnings import sample_notes
from cpue_core.base.messages import CpueError
from cpue_core.base.names import title
from cpue_core.diagnostics.influence import index_steps, influences, largest_influence
from cpue_core.diagnostics.patterns import factor_of, interaction_note
from cpue_core.exports import display
from cpue_core.exports.tables import stepwise_table
from cpue_core.figures import terms as figures
from cpue_core.figures.steps import step_panels
from cpue_core.pipeline import Run
from pages.parts import controls, show
from pages.parts.shell import begin, need
from pages.parts.submodels import submodel_picker


def settings(run: Run) -> None:
    model, names, year = run.analysis.model, run.sample_table.names, [run.analysis.data.year]
    candidates = year if model.candidates is None else list(model.candidates)
    controls.select_many("Candidates", ("model", "candidates"), names, candidates)
    controls.select("Rule", ("model", "rule"), {"deviance": "Reduction in deviance", "aic": "AIC, then prune"})
    controls.number("Least reduction (%)", ("model", "min_reduction"), 0.1)
    if model.rule == "aic":
        controls.number("Least fall in AIC", ("model", "min_aic"))
    controls.select("Random effect", ("model", "random"), names, none="None", help="Usually the vessel")
    with st.expander("More"):
        controls.number("Significance level", ("model", "alpha"), 0.01)
        controls.select_many(
            "Always in the model",
            ("model", "force"),
            list(dict.fromkeys([*year, *candidates])),
            year if model.force is None else model.force,
        )
        for position in range(len(model.exclusive)):
            with st.container():
                controls.select_many("At most one of", ("model", "exclusive", position), candidates)
                controls.delete("this group", ("model", "exclusive", position))
        controls.action("Add exclusive terms", "exclusive", {("model", "exclusive", "+"): [[]]})


def stepwise_view(run: Run) -> None:
    left, right = st.columns([1, 1.7])
    with left:
        submodel = submodel_picker(run)
        st.caption("The final model is on the right. Below, each step's candidates; the shaded ones entered.")
    with right:
        show.table(display.final_model(run, submodel), "final_model")
    show.table(stepwise_table(run), "stepwise", display.stepwise_view(run, submodel).html(), wrap=False)


def steps_view(run: Run) -> None:
    by_step = index_steps(run)
    if not by_step:
        raise CpueError("The design-based index has no terms. Choose another configuration on the Models page.")
    show.figure(step_panels(run, by_step), "steps")
    show.text(largest_influence(run.chosen.fits[0], run.observations))
    st.caption("Each panel adds one term; the last is the index. A term matters where the two lines part.")


def influence_view(run: Run) -> None:
    left, right = st.columns(2)
    with left:
        fit = run.fit(submodel_picker(run))
    found = {influence.term: influence for influence in influences(fit, run.observations)}
    with right:
        term = controls.pick("Term", ["", *found], format_func=lambda term: title(term) or "All terms, by year")
    show.text(largest_influence(fit, run.observations))
    if term:
        show.figure(figures.coefficient_distribution_influence(run.observations, found[term]), f"influence of {term}")
    elif found:
        show.figure(figures.influence_by_year(run.observations, list(found.values())), "influence")
        st.caption("Above 1, that year's sampling flattered the nominal rate. Pick a term to see which levels did it.")


def interaction_view(run: Run) -> None:
    if len(run.terms.factors) < 2:
        raise CpueError("Add a candidate other than the year, to see its levels' trends.")
    factor = factor_of(run, controls.pick("Factor", run.terms.factors[1:], format_func=title))
    if note := interaction_note(run.observations, factor):
        st.warning(show.plain(note))
    show.figure(figures.rates_by_level(run, factor), f"year by {factor.name}")
    cut = f" These are the {figures.MOST_LINES} levels with the most samples." * (factor.size > figures.MOST_LINES)
    st.caption(f"The models assume that these lines rise and fall together.{cut}")


run = begin("Which terms entered?")
need(run, "filtered")
main, side = st.columns([3, 1], gap="medium")
with side:
    settings(run)
with main:
    views = {
        "Stepwise tables": stepwise_view,
        "Step plot": steps_view,
        "Influence": influence_view,
        "Year × factor": interaction_view,
    }
    view = views[controls.switch("covariate view", list(views))]
    need(run, "outcomes", here="Covariates")
    show.notes([note for note in sample_notes(run) if note.remedies], folded_as="Warnings about the candidates")
    with show.guarded():
        view(run)
