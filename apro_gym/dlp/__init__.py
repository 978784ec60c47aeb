"""Reads recordings of the Dragon Lake Parking (DLP) dataset."""

from apro_gym.dlp.problems import SceneError, SceneNotFoundError, SceneWarning
from apro_gym.dlp.scene import TRACK, Scene
from apro_gym.dlp.sources import load_scenes

__all__ = ["TRACK", "Scene", "SceneError", "SceneNotFoundError", "SceneWarning", "load_scenes"]
