import os
from pathlib import Path

import pytest

os.environ.setdefault("SDL_VIDEODRIVER", "dummy")


@pytest.fixture(scope="session")
def shared():
    """Finds a file of the test material that lies beside the checkout."""

    def find(name):
        path = Path(__file__).resolve().parents[2] / "shared" / name
        if not path.exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"../shared/{name} is missing")
        return path

    return find
