"""The name of every integer record and of its fields. Each log segment carries a copy.

Every record starts with `sample`. `name*6` stands for six values in a row.
Written by `python -m tools.write_schema` from kernels/fields.py; make changes there.
"""

from bowwatch_node.formats import records as r
from bowwatch_node.kernels import messages as m

SCHEMA = {
    r.LOST: "lost records",
    r.END: "end reason",
    m.BOOT: "boot latched unacknowledged ice hit_n hit_speed_mm_s injected doubt hit_panel"
    " zero_shift*8",
    m.SPEED: "speed speed_mm_s source conflict",
    m.POSITION: "position utc_ms date_ddmmyy quality lat_deg lat_e7min lon_deg lon_e7min"
    " course_cdeg",
    m.COMMAND: "command action argument source token",
    m.FAULTS: "faults sensor log",
    m.GAP: "gap frames cause",
    m.OPEN: "open event flags frame pre_frames step_frames start_zero*6 zero*6 panel"
    " trigger_n more_start_zero*2 more_zero*2",
    m.LIMIT: "limit event level force_n rails panel",
    m.IMPACT: "impact event flags frames loud_frames peak_frames peak_n cell_sum_n"
    " cell_peak_n*6 impulse_high impulse_low clipped level speed_mm_s quality"
    " lat_deg lat_e7min lon_deg lon_e7min ice published_n envelope_n scale square_n"
    " panel more_cell_peak_n*2",
    m.SECOND: "second frames loaded force_min_n force_max_n railed mean*6 span*6"
    " panel_min_n*3 panel_max_n*3 pulled settling more_mean*2 more_span*2",
    m.FORECAST: "forecast speed_mm_s ice published_n envelope_n forecast_n advised_speed_mm_s"
    " scale hit_n hit_speed_mm_s square_n square_speed_mm_s band panel hit_panel",
    m.ALERT: "alert alert state",
    m.HEALTH: "health adc samples_lost stuck off_zero steady pulled",
    m.CHECKPOINT: "checkpoint state*160",
    m.SHOCK: "shock number zone flags force_n mass_kg speed_mm_s age_frames length_frames"
    " impulse_n_s x_mm y_mm floe_kg closing_mm_s surge_mm_s sway_mm_s yaw_mrad_s"
    " level event panel panel_peak_n ice quality lat_deg lat_e7min lon_deg lon_e7min",
    m.ZEROED: "zeroed outcome zero_shift*8",
}
