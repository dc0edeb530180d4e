import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from bowwatch.logs import read_voyage
from bowwatch.report import charts, maps, page, wording
from bowwatch_node import buttons
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m
from tests.host.logs.editing import change, short_voyage
from tests.support import ZERO, Sea, frames_of, shared_data, unit_settings


def moor(sea):
    sea.speed_m_s = 0
    sea.wait(2.1)
    return sea.close()


def test_the_field_trials_as_they_stand(drawn):
    result = drawn(shared_data("field-impacts.csv"))
    assert (result.code, result.json["impacts"], result.json["verified"]) == (0, 81, None)
    assert "62 of 81 impacts" in result.text
    assert "1 exceeded the envelope , which was a median 4.3 times" in result.text
    assert "45 exceeded the published" in result.text
    groups = result.json["groups"]
    for by in ("all", "speed", "ice"):
        assert sum(group["impacts"] for group in groups if group["by"] == by) == 81
    assert all((group["fit"] is None) == (group["impacts"] < 20) for group in groups)
    chance = groups[0]["fit"]["yield_chance"]
    assert 0 < chance["low"] < chance["value"] < chance["high"] < 1
    assert result.level != "clear" and "Bench" not in result.text
    assert len(result.images) == 2


def test_a_voyage_is_one_self_contained_page(drawn, tmp_path):
    result = drawn(short_voyage(tmp_path / "log"))
    assert (result.code, result.level, result.json["verified"]) == (0, "warning", True)
    order = [
        "Inspect the hull",
        "Where the hull was hit",
        "Track",
        "Largest hits",
        "Measured against",
    ]
    order += ["Hull hit: over yield warning", "Time spent blind", "Too few impacts to fit"]
    assert sorted(order, key=result.text.index) == order
    assert len(result.images) == 4
    links = [attrs[key] for _, attrs in result.tags for key in ("src", "href") if key in attrs]
    assert all(link.startswith("data:") for link in links)
    assert result.json["injected"] and "No boat met this ice" in result.text


@pytest.mark.parametrize(
    ("peak_n", "level"),
    [
        (None, "clear"),
        (9000, "clear"),
        (44_000, "caution"),
        (54_999, "caution"),
        (55_000, "warning"),
        (74_999, "warning"),
        (75_000, "alarm"),
    ],
)
def test_the_verdict_at_each_limit(verdict, sea, peak_n, level):
    if peak_n:
        sea.hit(peak_n)
    assert verdict(moor(sea)).level == level
    if peak_n:
        assert verdict(f"force_n\n{peak_n}\n").level == level.replace("clear", "caution")


def test_another_config_judges_by_its_own_limits(verdict, sea):
    sea.hit(31_000)
    result = verdict(sea.close(), "--config", "trial-boat-cautious")
    assert result.level == "alarm" and "ran with other limits" in result.text


def test_a_clipped_peak_is_at_least(verdict, sea):
    frame = frames_of([0])
    frame[3] = 2 * ZERO - 1
    sea.counts(frame)
    sea.wait(1)
    result = verdict(sea.close())
    assert result.level == "warning" and "at least 32.7 kN" in result.text


def test_a_squeeze_is_one_impact(report, sea):
    sea.load(range(1000, 44_000))
    sea.wait(1)
    result = report(sea.close())
    assert len(sea.of(m.IMPACT)) > 20
    assert (result.json["impacts"], result.json["groups"][0]["fit"]) == (1, None)
    assert "43.0 s sustained" in result.text


def test_a_forged_log_is_never_clear(verdict, sea):
    sea.hit(9000)
    (segment,) = sea.close().glob("*.bwl")
    change(segment, m.IMPACT, 6, -1000)
    result = verdict(sea.folder)
    assert (result.code, result.level, result.json["verified"]) == (1, "unknown", False)
    assert "The log failed to verify" in result.text


def test_an_unverified_log_is_never_clear(verdict, sea):
    result = verdict(moor(sea), "--no-verify")
    assert (result.code, result.level, result.json["verified"]) == (0, "unknown", None)


@pytest.mark.parametrize("content", [b"", b"not a log" * 99])
def test_a_ruined_log_is_never_clear(report, sea, content):
    (segment,) = sea.close().glob("*.bwl")
    segment.write_bytes(content)
    result = report(sea.folder)
    assert result.level == "unknown" and result.json["log"]["level"] != "clear"


def test_time_without_force_is_never_clear(report, sea):
    sea.send(stimulus.LOSE, 500)
    sea.wait(4)
    result = report(sea.close())
    assert result.level == "unknown"
    assert result.json["blind_s"] == pytest.approx(0.5 + 2, abs=0.02)  # the fault holds for 2 s


def test_time_without_speed_is_never_clear(report, sea):
    sea.speed_m_s = None
    sea.wait(7)  # the last speed came at 1 s, and is good until 4 s
    result = report(moor(sea))
    assert (result.level, result.json["blind_s"]) == ("caution", pytest.approx(5, abs=0.02))
    assert "no speed" in result.json["hull"]["reasons"][0]


def test_a_log_that_ends_under_way_is_never_clear(verdict, sea):
    result = verdict(sea.close())
    assert result.level == "unknown" and "ends with the boat under way" in result.text
    again = Sea(sea.folder)
    again.wait(2)
    result = verdict(moor(again))
    assert result.level == "unknown" and "off for a time" in result.text


def test_a_missing_run_is_never_clear(verdict, tmp_path):
    for _ in range(3):
        sea = Sea(tmp_path / "log")
        sea.speed_m_s = 0
        moor(sea)
    assert verdict(sea.folder).level == "clear"
    for path in sea.folder.glob("000002-*"):
        path.unlink()
    result = verdict(sea.folder)
    assert result.level == "unknown" and "which came before run 3, is missing" in result.text


def test_a_power_cut_during_a_hit(report, sea):
    sea.load([40_000] * 1900)
    result = report(sea.folder)
    assert result.level == "unknown" and "with no record in the journal" in result.text


def test_a_mark_from_before_the_logs_still_calls_for_an_inspection(verdict, tmp_path):
    earlier = set(short_voyage(tmp_path / "log").glob("*.bw?"))
    sea = Sea(tmp_path / "log")
    sea.wait(2)
    sea.close()
    for path in earlier:
        path.unlink()
    result = verdict(sea.folder)
    assert (result.level, result.json["impacts"]) == ("warning", 0)
    assert "“Hull hit: over yield” already stood" in result.text


def test_how_soon_alerts_were_acknowledged(verdict, sea):
    sea.load([56_000])
    sea.wait(3)
    sea.press(buttons.ACKNOWLEDGE)
    sea.wait(1)
    sea.hit(57_000)
    text = verdict(sea.close()).text
    assert re.search(r"over yield after 3\.[01] s .* over yield not in this run", text)


def test_bench_runs_are_left_out_of_a_real_voyage(verdict, sea, tmp_path, monkeypatch):
    short_voyage(tmp_path / "bench")
    sea.hit(2000)
    moor(sea)
    monkeypatch.setattr(
        "bowwatch.report.from_logs.read_voyage",
        lambda run, packed: replace(read_voyage(run), injected=run.folder.name == "bench"),
    )
    result = verdict(tmp_path)
    assert (result.level, result.json["impacts"], result.json["injected"]) == ("clear", 1, False)
    assert "1 bench run" in result.text


def test_an_exported_table_keeps_its_marks(report, cli, sea, tmp_path):
    sea.load([5000] * 4500)
    sea.wait(1)
    assert cli("export", sea.close(), "--out", tmp_path / "tables").code == 0
    result = report(tmp_path / "tables" / "impacts.csv")
    assert (result.json["impacts"], result.json["injected"]) == (1, True)
    assert "1 of 1 impact can be set against a forecast" in result.text


def test_text_from_files_stays_text(report, tmp_path):
    markup = "<i id=x>{{ 7*7 }}$^$"
    settings = unit_settings() | {"name": markup}
    settings["ice"][settings["default_ice"]]["name"] = markup
    sea = Sea(tmp_path / "log", settings)
    sea.wait(2)
    sea.hit(2000)
    for result in report(sea.close()), report(f"date,ice,force_n\n{markup},{markup},900\n"):
        assert markup in result.text
        assert "i" not in dict(result.tags)


def test_forces_that_cannot_be_newtons_are_doubted(report):
    assert report("force\n18.5\n60.2\n").level == "unknown"


def test_refusals_write_nothing(cli, tmp_path):
    table = tmp_path / "hits.csv"
    table.write_text("force_n\n900\n")
    (tmp_path / "empty").mkdir()
    for source, out, said in (
        (table, table, "ends in .html"),
        (tmp_path / "absent", tmp_path / "r.html", "no such file"),
        (tmp_path / "empty", tmp_path / "r.html", "holds no Bowwatch log"),
    ):
        outcome = cli("report", source, "--out", out)
        assert outcome.code == 2 and said in outcome.err
    assert table.read_text() == "force_n\n900\n" and not (tmp_path / "r.html").exists()


def test_it_needs_no_extras():
    extras = "{'scipy', 'pyarrow', 'aiohttp', 'pymunk'}"
    check = f"import sys, {page.__name__}; sys.exit(bool({extras} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_thinning_keeps_a_one_sample_peak():
    y = np.zeros(100_000)
    y[77_777] = 5
    x, kept = charts.thinned(np.arange(len(y)), y)
    assert len(kept) < 2000 and x[kept.argmax()] == 77_777


def test_the_track_crosses_the_date_line():
    east, north = maps.offsets_m(np.array([(60, -179.99), (60.01, 179.99)]), (60, 179.99))
    minute_m = 6_371_000 * np.pi / 10_800
    assert east == pytest.approx([1.2 * minute_m / 2, 0], abs=0.5)
    assert north == pytest.approx([0, 0.6 * minute_m], abs=0.5)


def test_wording():
    assert wording.place(49.9999999, -55.63) == "50°00.000′N 55°37.800′W"
    assert [wording.chance(p).replace("\xa0", " ") for p in (0, 0.0072, 1)] == [
        *("< 0.01 %", "0.72 %", "> 99 %")
    ]
