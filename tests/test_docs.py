import re
from pathlib import Path

import gymnasium as gym
import pytest

from agents.training.config import resolve
from apro_gym.gap.world import GapSettings
from apro_gym.lot.settings import LotSettings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "name", ["README.md", "docs/environments.md", "docs/shield.md", "docs/planners.md", "docs/training.md"]
)
def test_the_code_of_a_page_runs(name):
    code = blocks(ROOT / name, "python")
    assert code
    exec("\n".join(code), {"gym": gym})


def test_the_example_config_is_the_default(tmp_path):
    (tmp_path / "example.toml").write_text(blocks(ROOT / "docs/training.md", "toml")[0])
    assert resolve(tmp_path / "example.toml", {}) == resolve(None, {"shield": {"mode": "projection"}})


def test_every_setting_is_documented():
    text = (ROOT / "docs/environments.md").read_text(encoding="utf-8")
    assert [
        name for kind in (GapSettings, LotSettings) for name in kind.__dataclass_fields__ if f"`{name}`" not in text
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], anchor
