"""Putting reproduce.R together."""

from collections.abc import Iterator
from importlib.resources import files

from cpue_core.base.arrays import has_fractions
from cpue_core.exports.r_script.data_files import final_parts, variables_of
from cpue_core.exports.r_script.models import Code, submodel_code
from cpue_core.models.r_notation import ONE_GROUP, Variables
from cpue_core.pipeline import Run

# In the script's order.
_TOOLS = (
    "glm.R",
    "lmer.R",
    "glmmtmb.R",
    "expected_information.R",
    "fractions.R",
    "smooths.R",
    "ls_means.R",
    "predictions.R",
    "sample_means.R",
)
_RESULTS = """\

# The results ----

means <- do.call(rbind, Map(data.frame, submodel = names(means), means))
write.csv(means, "ls_means_r.csv", row.names = FALSE)"""


def r_script(run: Run) -> str:
    variables, fractions = variables_of(run), has_fractions(run.observations.catch)
    models = [submodel_code(part, variables, fractions) for part in final_parts(run) if part.fit.fixed_count]
    needed = {tool for model in models for tool in model.tools}
    tools = ["start.R", *(tool for tool in _TOOLS if tool in needed)]
    passages = [
        *(files(__package__).joinpath(tool).read_text(encoding="utf-8").rstrip() for tool in tools),
        "\n".join(_samples(run, variables, models)),
        *("\n".join(["", *model.lines]) for model in models),
        _RESULTS,
    ]
    return "\n\n".join(passages) + "\n"


def _samples(run: Run, variables: Variables, models: list[Code]) -> Iterator[str]:
    yield from ("", "# The samples ----", "")
    factors = dict.fromkeys([*variables.factors.values(), *(["vessel"] if run.terms.random else [])])
    yield f"factors <- c({', '.join(_quoted(name) for name in factors)})"
    yield 'samples <- read_rows("samples.csv", factors)'
    logged = (term.column for term in run.terms.definitions.values() if term.column and term.log)
    for column in dict.fromkeys(logged):
        yield f"samples${variables.number(column, log=True)} <- log(samples${variables.number(column, log=False)})"
    if any("smooths.R" in model.tools for model in models):
        yield f"samples${ONE_GROUP} <- factor(1)  # a smooth's wiggles are the random effects of a single group"
    if definitions := dict.fromkeys(definition for model in models for definition in model.definitions):
        yield from ("", "# The curves are laid out on all samples, so every submodel has the same ones.", *definitions)
    yield from ("", "fits <- list()", "means <- list()")


def _quoted(name: str) -> str:
    return f'"{name}"'
