"""How far a fitted model can be trusted: tests of it, plots of it, and a verdict."""

from engine.kinds.phm.evidence.evidence import Evidence, gather_evidence

__all__ = ["Evidence", "gather_evidence"]
