"""Proposition 1 as one question about any affine adversary."""

from collections.abc import Sequence

from shields.adversaries import Adversary
from shields.certifiers.planar import separated
from shields.certifiers.reach import factorize, ignores_position, reach_sets
from shields.certifiers.theorems import check_question, forward_hidden_set, safe_by_lp
from shields.errors import one_of
from shields.sets.outline import outline
from shields.sets.polyhedra import AHPolyhedron, HPolyhedron


def is_safe(
    adversary: Adversary, hidden: Sequence[AHPolyhedron], footprints: Sequence[HPolyhedron], certifier: str = "apro"
) -> bool:
    """Whether no adversary that is now in a state of `hidden` can touch footprint j at step j, for j = 1..n.

    The certifier "apro" takes the planar form for each piece where that is exact, and the LP for the rest;
    "lp" takes the LP throughout. Touching, a NaN and a solver's failure are all unsafe.
    """
    check_question(adversary, hidden, footprints)
    if one_of("certifier", certifier, ("apro", "lp")) == "lp" or not ignores_position(adversary):
        return safe_by_lp(adversary, forward_hidden_set(adversary, hidden), footprints)
    bodies = [body for body in map(outline, footprints) if body is not None]
    left_to_lp = []
    for piece in hidden:
        factors = factorize(piece) if len(bodies) == len(footprints) else None
        reach = None if factors is None else reach_sets(adversary, factors[1], len(footprints))
        if factors is None or reach is None:
            left_to_lp.append(piece)
        elif not all(separated(factors[0], K, 1 + 0j, body) for K, body in zip(reach, bodies)):
            return False
    return not left_to_lp or safe_by_lp(adversary, forward_hidden_set(adversary, left_to_lp), footprints)
