"""The motion sensor's driver on a Pi's second bus."""

from bowwatch.config import load_config
from bowwatch.logs import find_runs, read_voyage
from tests.node.pi.rig import Boat


def with_sensor(tmp_path, text=""):
    (tmp_path / "boat.toml").write_text(
        f'include = ["lifeboat-imu.toml", "pi-ads1115.toml"]\n{text}'
    )
    return load_config(tmp_path / "boat.toml")


def test_a_dead_sensor_is_a_named_fault_that_it_recovers_from(tmp_path):
    boat = Boat(tmp_path / "log", with_sensor(tmp_path))
    boat.run(2.5)
    assert boat.board.motion.written > 833 and not boat.raised
    boat.pi.motion.dead = True
    boat.run(1)
    assert boat.raised == ["sensor_fault"]
    boat.pi.motion.dead = False
    boat.run(5)
    assert "sensor_fault" not in boat.trace.active
    boat.node.shut_down()
    notes = [note["motion_sensor"] for note in read_voyage(find_runs(tmp_path / "log")[0]).notes]
    assert notes[0] != "well" and notes[-1] == "well"


def test_a_missing_bus_is_the_sensors_fault_and_the_cells_still_alarm(tmp_path):
    boat = Boat(tmp_path / "log", with_sensor(tmp_path), before=lambda pi: pi._buses.pop(4))
    boat.run(1.5)
    boat.hit(60_000)
    assert {"sensor_fault", "hull_yield"} <= set(boat.raised)
    assert boat.board.motion_sensor.problem == "/dev/i2c-4: no such bus"
