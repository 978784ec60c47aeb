from pathlib import Path

import pytest

import hardware_bridge
from hardware_bridge import Config
from shields import AproError

TEXT = "/**:\n  ros__parameters:\n    braking: 3  # m/s²\n    sensor_latency: 2e-2\n    self_hits: [2.0, 2.1, 0.2]\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", [TEXT, TEXT.replace("\n", "\r\n").replace("  ", "\t"), TEXT[24:].replace("    ", "")])
def test_a_config_loads_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "car.yaml").write_bytes(text.encode(encoding))
    expected = Config.load(braking=3.0, sensor_latency=0.02, self_hits=(2.0, 2.1, 0.2))
    assert Config.load(tmp_path / "car.yaml") == expected


def test_a_saved_config_loads_equal_and_the_stock_one_is_the_default(tmp_path):
    config = Config.load(odometry_sign=-1, self_hits=[2, 2.1, 0.2], range_error=1e-5)
    config.save(tmp_path / "car.yaml")
    assert Config.load(tmp_path / "car.yaml") == config
    assert Config.load(Path(hardware_bridge.__file__).with_name("ros") / "f1tenth.yaml") == Config()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("brakeing: 2", "unknown setting 'brakeing'; did you mean 'braking'"),
        ("actuation_latency: 50", r"actuation_latency \(s\) must be from 0 to 0.9"),
        ("actuation_latency: 50 ms", "actuation_latency"),
        ("length: 58", r"length \(m\)"),
        ("max_steering_left: 18", r"max_steering_left \(rad\)"),
        ("max_speed: 10.8", r"max_speed \(m/s\)"),
        ("braking: 2,5", "braking"),
        ("braking: -2", "braking"),
        ("braking: .nan", "braking"),
        ("braking:", "braking"),
        ("braking_error: 2", "braking_error"),
        ("laser_x: 0.9", "laser_x"),
        ("self_hits: [111, 128, 0.3]", r"self_hits \(rad\)"),
        ("self_hits: [-0.5, 0.5, 0.3]", "self_hits masks 57 degrees ahead"),
        ("self_hits: [2, 2.1]", "self_hits"),
        ("odometry_sign: 0", "odometry_sign"),
        ("zero_is_no_return: 1", "zero_is_no_return"),
        ("scan_topic: my scan", "scan_topic"),
        ("planner_topic: /drive", "bypass"),
        ("braking: 2\nbraking: 3", "line 2: braking is given twice"),
        ("version: 2", "upgrade"),
        ("node:\n  ros_parameters:\n    braking: 2", "ros__parameters"),
        ("braking 2", "key: value"),
    ],
)
def test_a_bad_config_is_refused_by_key(tmp_path, line, message):
    (tmp_path / "car.yaml").write_text(line)
    with pytest.raises(AproError, match=f"car.yaml.*{message}"):
        Config.load(tmp_path / "car.yaml")
