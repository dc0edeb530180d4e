"""The running forecast: the square hit, several panels, and the correction for heavier ice."""

import pytest

from bowwatch.config import compile_ice, load_config
from bowwatch.ice import popov as reference
from bowwatch.ice.onboard import ice_from_options
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels import outlook
from tests.node.kernels.rig import Kernels, boat, boot

CONFIG = load_config("lifeboat")
PRESETS = list(CONFIG.ice.presets.values())
BRASH, TRIAL, MEDIUM, GLACIAL = 0, 1, 4, 6

# A square hit on the trial boat's stem, worked out apart from this project's code: the kind,
# thickness and floe; the force at 1 and at 2.5 m/s; and the speed in m/s at 55 kN
STEM_TABLE = [
    ("pack", 0.10, 200, 1.44, 18748, 39679, 3.808),
    ("pack", 0.14, 3800, 1.44, 54537, 112269, 1.010),
    ("pack", 0.30, 10_000, 1.44, 78728, 175938, 0.677),
    ("level", 0.30, None, 1.44, 90829, 200993, 0.578),
    ("pack", 0.50, 380_000, 1.44, 97457, 228441, 0.552),
    ("pack", 5.0, None, float("inf"), 103364, 258409, 0.532),
]


def forecast(node):
    return node.last(m.FORECAST)


def at(speed, ice=MEDIUM, settings=None):
    return Kernels(settings, boot(ice=ice), speed=speed)


@pytest.mark.parametrize("row", STEM_TABLE)
def test_the_square_hit_meets_the_check_table(row):
    kind, thickness, floe, strength, at_1, at_2_5, speed = row
    settings = boat()
    settings["ice"] = [compile_ice(ice_from_options(kind, thickness, floe, strength, 391))]
    ahead = outlook.Outlook(settings)
    ahead.set_ice(0)
    for speed_mm_s, force in ((1000, at_1), (2500, at_2_5)):
        ahead.set_speed(speed_mm_s)
        assert force - 0.5 <= ahead.state[outlook.SQUARE_N] <= force * 1.001
    assert speed * 997 - 1 <= ahead.raise_mm_s[-1] <= speed * 1000 + 0.5


@pytest.mark.parametrize("preset", range(len(PRESETS)))
def test_every_figure_is_close_to_the_float_model_on_the_side_of_warning(preset):
    ice = PRESETS[preset]
    said = forecast(at(1700, preset))
    for label, model in (("forecast_n", CONFIG.boat), ("square_n", CONFIG.stem_boat)):
        true = reference.envelope_force(model, ice, 1.7)
        assert true <= said[label] <= true * 1.005
    true = reference.published_force(CONFIG.boat, ice, 1.7)
    assert true <= said["published_n"] <= true * 1.005 + 1
    for label, model in (
        ("advised_speed_mm_s", CONFIG.boat),
        ("square_speed_mm_s", CONFIG.stem_boat),
    ):
        true = min(reference.safe_speed(model, ice, 0.95 * 55_000), CONFIG.boat.top_speed) * 1000
        assert true * 0.995 <= said[label] <= true
    assert (said["speed_mm_s"], said["ice"], said["scale"]) == (1700, preset, 1000)


@pytest.mark.parametrize("on", [0, 1])
def test_the_three_bands(on):
    node = at(0, settings=boat(square_hit=on))
    seen = []
    for speed in (540, 560, 530, 510, 2200, 2100, 1000, 3000):
        (active,) = node.fixes([speed])
        seen.append((forecast(node)["band"], "square_hit" in active))
    bands = [0, 1, 1, 0, 2, 2, 1, 2]
    assert seen == [(band, bool(on and band)) for band in bands]


def test_amber_is_steady_and_silent_and_the_node_shows_life():
    node = at(1000, settings=boat(square_hit=1))
    assert node.active() == {"square_hit"}
    assert [set(node.pattern(lamp, 3)) for lamp in ("speed_amber", "ok", "buzzer")] == [
        {"#"},
        {"."},
        {"."},
    ]
    assert set(node.pattern("ice", 6)) == {"#", "."}


@pytest.mark.parametrize("over", [-1, 0])
@pytest.mark.parametrize(
    ("label", "key", "alert"),
    [
        ("forecast_n", "near", "near_limit"),
        ("forecast_n", "yield", "speed_yield"),
        ("forecast_n", "ultimate", "speed_ultimate"),
        ("square_n", "yield", "square_hit"),
    ],
)
def test_each_threshold_begins_and_ends_at_its_own_newton(label, key, alert, over):
    high, low = (forecast(at(speed))[label] for speed in (1200, 1000))
    settings = boat(square_hit=1)
    limits = (settings["stem"] if label == "square_n" else settings)["limits"]
    limits |= {f"{key}_n": high - over, f"{key}_clear_n": low - over}
    seen = at(0, settings=settings).fixes([1200, 1300, 1000, 900])
    assert [alert in active for active in seen] == [over == 0, True, over == 0, False]


def test_a_forecast_is_told_only_when_it_changes():
    node = at(0)
    node.fixes([700, 700, 701, 200_000, 300_000])
    assert [r["speed_mm_s"] for r in node.heard.of(m.FORECAST)] == [0, 700, 701, 100_000]


def three_panels():
    settings = boat((0, 1), (0, 1), (0, 1))
    settings["panels"][1]["limits"] = {key: n // 2 for key, n in settings["limits"].items()}
    settings["panels"][2]["boat"] = settings["boat"] | {"normal_ppm": 400_000}
    settings["panels"][2]["limits"] = {key: n * 2 for key, n in settings["limits"].items()}
    for cell in settings["cells"]:
        cell["shift"] = 9  # 4 N a count
    return settings


def test_the_panel_nearest_its_own_limit_gives_the_forecast_and_the_advice():
    node, alone = at(1200, settings=three_panels()), forecast(at(1200))
    said = forecast(node)
    assert (said["panel"], said["forecast_n"]) == (1, alone["forecast_n"])
    assert node.active() == {"near_limit", "speed_yield"}
    true = reference.safe_speed(CONFIG.boat, PRESETS[MEDIUM], 0.95 * 27_500) * 1000
    assert true * 0.995 <= said["advised_speed_mm_s"] <= true
    assert forecast(at(1200, settings=boat((0, 1), (0, 1))))["panel"] == 0
    assert forecast(at(0, settings=three_panels()))["panel"] == 0


@pytest.mark.parametrize(
    ("zones", "on", "panel", "alerts"),
    [
        ((0, 1), 1, 1, {"square_hit"}),
        ((0, 1), 0, 0, {"near_limit", "speed_yield"}),
        ((0, 0), 1, 0, {"square_hit", "near_limit", "speed_yield"}),
        ((2, 1), 1, 0, {"square_hit", "near_limit", "speed_yield"}),
    ],
)
def test_a_panel_on_the_stem_gives_a_caution_where_another_gives_the_warnings(
    zones, on, panel, alerts
):
    settings = boat((0, 1), (0, 1), square_hit=on)
    for own, zone in zip(settings["panels"], zones, strict=True):
        own["zone"] = zone
    settings["panels"][0]["boat"] = settings["stem"]["boat"]
    if panel:  # so that the caution can only be the panel's own
        settings["stem"]["limits"] = {key: 9 * n for key, n in settings["limits"].items()}
    node = at(600, settings=settings)
    assert (forecast(node)["panel"], node.active()) == (panel, alerts)


@pytest.mark.parametrize(("noise", "advised"), [(100, 2026), (300, 1837), (1500, 1068)])
def test_the_advised_speed_keeps_clear_of_the_noise_down_to_half(noise, advised):
    settings = boat(speed_noise_mm_s=noise)  # the warning begins at 2.137 m/s, and ends at 2.026
    settings["stem"]["limits"] = {key: 9 * n for key, n in settings["limits"].items()}
    said = forecast(at(0, settings=settings))
    assert said["advised_speed_mm_s"] == pytest.approx(advised, abs=3)
    assert said["square_speed_mm_s"] <= said["advised_speed_mm_s"]


def test_the_green_speed_keeps_clear_of_a_panels_caution_too():
    settings = boat(square_hit=1)
    settings["boat"] = settings["stem"]["boat"]  # a panel on the stem
    node = at(0, settings=settings)
    speed = forecast(node)["square_speed_mm_s"]
    assert node.fixes([1000, speed + 3, speed])[1:] == [{"near_limit"}, set()]


def test_settings_without_a_stem_or_a_top_speed_still_run():
    settings = boat()
    del (
        settings["stem"],
        settings["hull"],
        settings["alerts"]["rest_mm_s"],
        settings["alerts"]["speed_noise_mm_s"],
    )
    node = at(1, BRASH, settings)
    assert forecast(node)["square_n"] == 0
    assert forecast(node)["advised_speed_mm_s"] > 10_000
    node.command(m.REZERO)
    node.wait(1)
    assert node.last(m.ZEROED)["outcome"] == m.ZERO_UNDER_WAY
    assert "speed_yield" in node.fixes([30_000])[0]


@pytest.mark.parametrize(
    ("speed", "over", "heavier"), [(500, 0, False), (500, 1, True), (499, 9000, False)]
)
def test_ice_is_heavier_when_a_hit_with_way_on_beats_the_envelope(speed, over, heavier):
    node = at(speed)
    node.hit(forecast(node)["envelope_n"] + over)
    assert node.active() == ({"ice_heavier"} if heavier else set())
    assert bool(forecast(node)["hit_n"]) == heavier
    assert (forecast(node).sample > 200) == heavier


def test_a_heavy_hit_scales_both_forecasts_and_warns_at_once():
    node = at(1000, settings=boat(speed_noise_mm_s=100))
    before = forecast(node)
    node.speed = None
    node.hit(2 * before["envelope_n"])
    after = forecast(node)
    assert (after["hit_n"], after["hit_speed_mm_s"]) == (2 * before["envelope_n"], 1000)
    assert after["scale"] in (2000, 2001)
    for label in ("forecast_n", "square_n"):
        assert 2 * before[label] <= after[label] <= 2.002 * before[label]
    true = reference.safe_speed(CONFIG.stem_boat, PRESETS[MEDIUM], 0.95 * 55_000 / 2) * 1000
    assert true * 0.99 <= after["square_speed_mm_s"] <= true
    node = at(1500, settings=boat(speed_noise_mm_s=100))
    node.hit(56_000)
    assert (node.changes("speed_yield"), forecast(node)["band"]) == ([(221, "V")], 2)


def test_a_suspect_pulse_lights_the_hull_lamp_but_leaves_the_forecast():
    node = at(1000, settings=boat(suspect_frames=2))
    node.hit(80_000)
    assert node.last(m.IMPACT)["flags"] == m.SUSPECT
    assert node.active() == {"hull_ultimate", "hull_yield", "near_limit"}
    assert forecast(node)["scale"] == 1000


def test_a_lighter_hit_does_not_replace_a_heavier_one():
    node = at(600, TRIAL)
    for force, speed, remembered in (
        (30_000, 600, 30_000),
        (25_000, 600, 30_000),
        (30_001, 600, 30_001),
        (31_000, 900, 30_001),
    ):
        node.speed = speed
        node.hit(force)
        assert forecast(node)["hit_n"] == remembered
        assert (forecast(node).sample == node.last(m.IMPACT).sample) == (force == remembered)


def test_a_hit_is_judged_by_its_own_panels_model_and_remembered_with_it():
    node = at(600, settings=three_panels())
    node.hit(200, panel=0)
    node.hit(10_000, panel=2)
    gentle, heavy = node.heard.of(m.IMPACT)
    assert gentle["envelope_n"] == forecast(at(600))["envelope_n"] < heavy["envelope_n"]
    said = forecast(node)
    assert said["hit_panel"] == 2
    assert said["scale"] == pytest.approx(1000 * heavy["peak_n"] / heavy["envelope_n"], abs=2)
    for panel, kept in ((2, 2), (3, 0)):
        carried = boot(ice=MEDIUM, hit_n=said["hit_n"], hit_speed_mm_s=600, hit_panel=panel)
        again = forecast(Kernels(three_panels(), carried))
        assert (again["hit_panel"], again["scale"] == said["scale"]) == (kept, panel == 2)


@pytest.mark.parametrize("rebooted", [False, True])
def test_a_remembered_hit_fades_by_a_hundredth_at_a_time_and_is_then_forgotten(rebooted):
    envelope = forecast(at(600))["envelope_n"]
    force = envelope * 102 // 100 // 100 * 100 + 1
    if rebooted:
        node = Kernels(None, boot(ice=MEDIUM, hit_n=force, hit_speed_mm_s=600), speed=600)
    else:
        node = at(600)
        node.hit(force)
    node.wait(50)
    expected = [force]
    while expected[-1] > envelope:
        expected.append(expected[-1] * 99 // 100)
    told = [r for r in node.heard.of(m.FORECAST) if r["speed_mm_s"]][1 - rebooted :]
    assert [r["hit_n"] for r in told] == [*expected, 0]
    assert told[-1].sample - told[-2].sample == 900
    assert (told[-1]["hit_speed_mm_s"], told[-1]["hit_panel"]) == (0, 0)
    assert (node.active(), forecast(node)["forecast_n"]) == (set(), envelope)


@pytest.mark.parametrize(("noise", "ends"), [(0, True), (100, False)])
def test_fading_ends_a_warning_without_a_fix_only_where_each_fix_is_believed(noise, ends):
    settings = boat(speed_noise_mm_s=noise, relax_frames=10)
    node = Kernels(settings, boot(ice=MEDIUM), speed=1900)
    node.speed = None
    node.hit(56_000)
    node.wait(1)
    assert ("speed_yield" in node.active()) != ends


def test_a_heavy_hit_still_counts_under_another_preset():
    node = at(1000, TRIAL)
    node.hit(22_000)
    node.command(m.SET_ICE, GLACIAL)
    assert (node.active(), forecast(node)["scale"]) == (set(), 1000)
    node.command(m.SET_ICE, BRASH)
    assert 22_000 <= forecast(node)["forecast_n"] <= 22_030


def test_on_the_published_basis_the_panel_follows_it_and_the_stem_does_not():
    node = at(1000, settings=boat(published_basis=1))
    before = forecast(node)
    assert before["forecast_n"] == before["published_n"] < before["envelope_n"]
    assert before["square_n"] == forecast(at(1000))["square_n"]
    true = reference.safe_speed(CONFIG.boat, PRESETS[MEDIUM], 0.95 * 55_000, "published") * 1000
    assert true * 0.995 <= before["advised_speed_mm_s"] <= true
    for force in (30_000, 31_000):
        node.hit(force)
        assert force <= forecast(node)["forecast_n"] <= force + 40
    again = Kernels(
        boat(published_basis=1), boot(ice=MEDIUM, hit_n=before["envelope_n"], hit_speed_mm_s=1000)
    )
    assert forecast(again)["scale"] == 1000


def test_the_ice_steps_round_and_a_preset_that_is_not_there_is_ignored():
    node = at(0, 5)
    for command in [(m.NEXT_ICE, 0)] * 2 + [(m.SET_ICE, n) for n in (7, -1, 6, 0)] + [(99, 3)]:
        node.command(*command)
    assert [r["ice"] for r in node.heard.of(m.FORECAST)] == [5, 6, 0, 6, 0]
    assert not node.heard.of(m.CHECKPOINT)


def test_a_new_outlook_forecasts_nothing_and_fades_a_hit_by_a_hundredth_rounded_up():
    ahead = outlook.Outlook(boat())
    assert (ahead.over, ahead.held) == (0, 0)
    for before, after in ((200, 198), (201, 198), (1, 0)):
        ahead.remember(before, 0, 0)
        ahead.relax()
        assert (ahead.state[outlook.HIT_N], ahead.state[outlook.PUBLISHED_N]) == (after, 0)


def test_the_weakest_panel_sets_the_thresholds_and_a_forgotten_hit_leaves_no_panel():
    node = Kernels(three_panels(), boot(ice=MEDIUM, hit_n=1, hit_speed_mm_s=600, hit_panel=2))
    true = reference.safe_speed(CONFIG.boat, PRESETS[MEDIUM], 27_500) * 1000
    assert true * 0.995 <= node.advisor.outlook.raise_mm_s[1] <= true
    node.wait(8)
    assert forecast(node)["hit_panel"] == 0


def test_after_a_heavy_hit_the_next_fix_meets_the_thresholds_of_the_new_scale():
    node = at(1000, TRIAL)
    node.hit(40_000)
    ahead = node.advisor.outlook
    node.tell(m.SPEED, 1000, 0, 0)
    scale = ahead.state[outlook.SCALE] / 1000
    assert scale > 1.5
    models = [CONFIG.boat] * 3 + [CONFIG.stem_boat]
    for i, limit_n in enumerate((44_000, 55_000, 75_000, 55_000)):
        for speeds, share in ((ahead.raise_mm_s, 1), (ahead.clear_mm_s, 0.95)):
            true = reference.safe_speed(models[i], PRESETS[TRIAL], share * limit_n / scale) * 1000
            assert true * 0.995 - 1 <= speeds[i] <= true


def test_an_outlook_used_alone_has_its_thresholds_and_rescales_as_it_relaxes():
    ahead = outlook.Outlook(boat())
    assert ahead.set_speed(1000)
    ahead.set_ice(MEDIUM)
    true = reference.safe_speed(CONFIG.boat, PRESETS[MEDIUM], 75_000) * 1000
    assert true * 0.995 <= ahead.raise_mm_s[2] <= true
    ahead.remember(2 * ahead.state[outlook.ENVELOPE_N], 1000, 0)
    ahead.relax()
    assert ahead.state[outlook.SCALE] == pytest.approx(1980, abs=1)


def test_a_hit_counts_against_the_ice_that_is_set_when_it_ends():
    node = at(1000, TRIAL)
    node.frames(2, node.press(40_000))
    node.command(m.SET_ICE, BRASH)
    node.wait(1)
    true = 40_000 / reference.envelope_force(CONFIG.boat, PRESETS[BRASH], 1)
    assert forecast(node)["scale"] == pytest.approx(1000 * true, rel=0.005)


def test_one_preset_serves_every_panel_and_no_noise_takes_nothing_off_the_advice():
    settings = boat((0, 1), (0, 1), square_hit=1)
    settings["panels"][0]["zone"] = 0
    settings["ice"] = [settings["ice"][MEDIUM]]
    settings["limits"]["yield_clear_n"] = settings["limits"]["yield_n"]
    del settings["alerts"]["speed_noise_mm_s"]
    ahead = outlook.Outlook(settings)
    ahead.set_ice(0)
    assert ahead.state[outlook.ADVISED_SPEED_MM_S] == ahead.raise_mm_s[1]
