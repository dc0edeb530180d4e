from bowwatch.logs import find_runs, read_voyage
from bowwatch_node.formats import stimulus
from tests.support import Sea, unit_settings


def test_a_later_segment_alone_still_shows_a_standing_alert_and_injection(tmp_path):
    sea = Sea(tmp_path, unit_settings(rate_hz=50, segment=8192))
    sea.rig.board.injected, sea.rig.board.platform = True, "rp2"
    sea.send(stimulus.POWER_CUT, 0)
    sea.hit(60_000)
    sea.wait(200)
    voyage = read_voyage(find_runs(max(sea.close().glob("*.bwl")))[0])
    assert not voyage.impacts
    assert voyage.injected
    assert ("hull_yield", "V") in [(change.id, change.state) for change in voyage.alerts]
