"""Random threats for tests of the shield."""

from shields import Threat


def random_threats(rng, model, low, high, spread, sizes):
    """Two clouds of points, centred between the corners `low` and `high` (m), each of one of the `sizes`."""
    return [
        Threat(
            name,
            rng.uniform(low, high) + spread * rng.normal(size=(rng.choice(sizes), 2)),
            rng.uniform(-3, 3) * (name == "seen"),
        )
        for name in rng.choice(model.names, 2)
    ]
