"""The other markets that `--robust` repeats a comparison in."""

from typing import Final, NamedTuple

import attrs

from router.sources.synthetic.settings import MAX_LOTS
from router.study.inputs import Inputs
from router.study.plan import Session
from router.study.study import Study

_SCALES: Final = {"thinner": 0.5, "thicker": 2.0}


class Variant(NamedTuple):
    name: str
    #: Of a replay's modelled size, or of the synthetic makers' quotes.
    scale: float

    def applied(self, session: Session) -> Session:
        if session.synthetic is None:
            return session
        size = min(session.synthetic.quote_size * self.scale, MAX_LOTS)
        return attrs.evolve(session, synthetic=attrs.evolve(session.synthetic, quote_size=size))


def variants_of(study: Study, inputs: Inputs) -> list[Variant]:
    """A synthetic market is all model, so there it cannot be off."""
    if inputs.recording is None:
        return [Variant(*each) for each in _SCALES.items()]
    stated = inputs.recording.replay(next(iter(inputs.days))).model
    scaled = [Variant(name, scale * (stated or 1)) for name, scale in _SCALES.items()]
    return [Variant("off", 0) if stated else Variant("on", 1), *scaled]
