"""What to tell of a fit's spatial fields."""

from collections.abc import Iterator

from cpue_core.base.messages import Note, Remedy, readable
from cpue_core.models.fit import Fit
from cpue_core.samples.spatial_domain import Domain


def field_notes(fit: Fit, domain: Domain) -> Iterator[Note]:
    name, found = fit.first_family.title, fit.reported()

    def distance(value: float) -> str:
        return f"{readable(value)} {domain.projection.unit}".strip()

    for parameter, which in (("sd spatial", "the field that all years share"), ("sd yearly", "the yearly fields")):
        if found.get(parameter) == 0:
            yield Note(f"{name}: the sd of {which} ran to 0, so the samples show no such pattern, and it was dropped.")
    if "range" not in found:
        return
    if found["range"] < domain.typical_edge:
        finer = Remedy("Use a finer mesh", {("spatial", "mesh"): None, ("spatial", "cutoff"): domain.finer_cutoff})
        yield Note(
            f"{name}: the fields' range, {distance(found['range'])}, is shorter than the mesh's edges"
            f" ({distance(domain.typical_edge)}). The mesh cannot show so fine a pattern, so the range and"
            " sds mean little. See whether the index holds on a finer mesh.",
            (finer,),
        )
    if found["range"] > domain.length:
        yield Note(
            f"{name}: the fields' range, {distance(found['range'])}, is longer than the sampled area"
            f" ({distance(domain.length)}). They act as a gradient across it, and are hard to tell from the"
            " year's effect."
        )
