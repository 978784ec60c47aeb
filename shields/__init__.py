"""An exact safety shield for driving under occlusion (APRO)."""

from shields.adversaries import Adversary, lane_car, obstacle, pedestrian, seen_car
from shields.certifiers.safety import is_safe
from shields.certifiers.theorems import danger_zone, forward_hidden_set
from shields.certifiers.witness import Witness, find_witness
from shields.ego.vehicle import Vehicle
from shields.errors import ActionError, AproError, NotShieldableError, SettingError
from shields.model import Model
from shields.sets.polyhedra import AHPolyhedron, HPolyhedron
from shields.shield import Shield
from shields.situation import Decision, Shieldable, Situation, Threat
from shields.visibility.view import View
from shields.wrappers.single import APROShield
from shields.wrappers.vector import VectorAPROShield

__all__ = [
    "AHPolyhedron",
    "APROShield",
    "ActionError",
    "Adversary",
    "AproError",
    "Decision",
    "HPolyhedron",
    "Model",
    "NotShieldableError",
    "SettingError",
    "Shield",
    "Shieldable",
    "Situation",
    "Threat",
    "VectorAPROShield",
    "Vehicle",
    "View",
    "Witness",
    "danger_zone",
    "find_witness",
    "forward_hidden_set",
    "is_safe",
    "lane_car",
    "obstacle",
    "pedestrian",
    "seen_car",
]
