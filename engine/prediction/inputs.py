"""Which of a life's records a predictor or a rule reads, and which it can do without."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from engine.histories.derived.language import differenced_in, names_in


@dataclass(frozen=True)
class Inputs:
    sources: Sequence[str] = ()  # measurements and attributes
    optional: frozenset[str] = frozenset()  # measurements that may lapse, so long as another is fresh
    fitted_late: frozenset[str] = frozenset()  # measurements that a life may never have had, so long as it has another
    differenced: frozenset[str] = frozenset()  # measurements whose change since an earlier reading is used
    expressions: Mapping[str, str] = field(default_factory=dict)  # of the derived covariates, by name
    # How many readings of each measurement are used, at the start of a life and at its end; infinite if any may be.
    # A post reads no more of a long life than this.
    memory: float = float("inf")

    def behind(self, covariate: str) -> Sequence[str]:
        """The measurements and attributes from which a covariate is derived."""
        return names_in(self.expressions[covariate]) if covariate in self.expressions else [covariate]


NO_INPUTS = Inputs(memory=0)


def inputs_of(
    sources: Sequence[str], expressions: Mapping[str, str], memory: float, fitted_late: frozenset[str] = frozenset()
) -> Inputs:
    """For a model with derived covariates."""
    differenced = frozenset(differenced_in(expressions.values()))
    return Inputs(sources, frozenset(), fitted_late, differenced, expressions, memory)


def combined(readers: Sequence[Inputs]) -> Inputs:
    """What several readers need between them. A measurement can be spared only if each that reads it can spare it."""
    sources = list(dict.fromkeys(name for reader in readers for name in reader.sources))

    def spared(can_spare: Callable[[Inputs], frozenset[str]]) -> frozenset[str]:
        return frozenset(sources) - {name for reader in readers for name in set(reader.sources) - can_spare(reader)}

    return Inputs(
        sources,
        optional=spared(lambda reader: reader.optional),
        fitted_late=spared(lambda reader: reader.fitted_late),
        differenced=frozenset(name for reader in readers for name in reader.differenced),
        expressions={name: text for reader in readers for name, text in reader.expressions.items()},
        memory=max(reader.memory for reader in readers),
    )
