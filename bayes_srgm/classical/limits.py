"""The simpler models that a model tends to as its parameters run off.

Some get there too slowly for floating point: Frechet's scale can pass 10^308 while its
log-likelihood is still 0.6 short of the power law's.
"""

from __future__ import annotations

from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas import finite, infinite
from bayes_srgm.models.formulas.fault_count import JelinskiMoranda

_POWER, _CONSTANT = infinite.PowerLaw(), infinite.PowerLaw(shape=1)
_EXPONENTIAL = finite.GoelOkumotoNHPP()

_LIMITS: dict[type[Model], tuple[Model, ...]] = {
    # The time scale outgrows the data, which then see only the start of the curve.
    JelinskiMoranda: (_CONSTANT,),
    finite.GoelOkumotoNHPP: (_CONSTANT,),
    infinite.MusaOkumoto: (_CONSTANT,),
    finite.DelayedS: (infinite.PowerLaw(shape=2),),
    finite.WeibullNHPP: (_POWER,),
    finite.GammaNHPP: (_POWER,),
    finite.LogNormalNHPP: (_POWER,),
    finite.LogLogisticNHPP: (_POWER,),
    finite.FrechetNHPP: (_POWER,),
    infinite.LogPower: (_POWER,),
    # The hazard of each fault flattens.
    finite.TruncatedNormalNHPP: (_EXPONENTIAL,),
    finite.GompertzNHPP: (_EXPONENTIAL,),
    finite.GumbelNHPP: (_EXPONENTIAL,),
    # The Burr clock, b ln(1 + u^a), turns into a power of t or into a log.
    finite.ParetoNHPP: (_EXPONENTIAL, infinite.MusaOkumoto()),
    finite.BurrNHPP: (finite.WeibullNHPP(),),
    finite.BurrLearning: (finite.InflectionS(), finite.LogLogisticNHPP()),
}


def limits(model: Model) -> tuple[Model, ...]:
    """The known limits of a model; none once the user holds a parameter, which may bar the way."""
    known = _LIMITS.get(type(model), ())
    return known if known and model.at(**dict.fromkeys(model.priors)) == type(model)() else ()
