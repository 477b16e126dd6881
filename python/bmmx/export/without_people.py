"""A fit with all that is about one person taken out, so that it may be handed to others."""

from dataclasses import replace

from bmmx.bridge.design import Design
from bmmx.bridge.problem import design_for
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.preferences import Preferences, is_withheld
from bmmx.data.withheld import withheld
from bmmx.record import FitRecord, UtilityRecord
from bmmx.results.convergence import convergence_problems
from bmmx.utility.people import outline_of

# These quote people's cells or rows, or may pick people out by their ids.
_PERSONAL = ("examples", "faulty_places", "where", "without")


def mixture_without_people(record: FitRecord) -> FitRecord:
    return replace(
        record,
        data=_without_people(record.data, design_for(record.data, record.settings)),
        memberships=withheld(),
        chain_labels=withheld(),
        problems=tuple(convergence_problems(record)),
    )


def utilities_without_people(record: UtilityRecord) -> UtilityRecord:
    data = _without_people(record.data, Design.of(record.data.covariates))
    return replace(record, data=data, outline=outline_of(record))


def _without_people(data: Preferences, design: Design) -> Preferences:
    if is_withheld(data):
        return data
    reading = {option: words for option, words in data.reading.items() if option not in _PERSONAL}
    return Preferences(
        items=data.items,
        assessors=withheld(len(data)),
        kind=data.kind,
        ranks=withheld(),
        pairs=withheld(),
        drawn=withheld(),
        covariates=tuple(_scale_of(covariate, design) for covariate in data.covariates),
        weights=None if data.weights is None else withheld(),
        tasks=None if data.tasks is None else withheld(),
        reading=reading,
    )


def _scale_of(covariate: Covariate, design: Design) -> Covariate:
    bare = replace(covariate, values=withheld(), categories=(), scale=())
    for numeric in design.numeric:
        if numeric.name == covariate.name:
            return replace(bare, scale=(numeric.mean, numeric.deviation))
    for column in design.categorical:
        if column.name == covariate.name:
            categories = tuple(covariate.categories[code] for code in column.occur)
            return replace(bare, categories=categories, scale=tuple(column.shares.tolist()))
    return bare
