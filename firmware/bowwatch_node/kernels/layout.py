"""A boat's cells and panels, from settings of any release."""

from bowwatch_node.compat import Settings, const

ZONES = ("stem", "port_bow", "starboard_bow", "port_side", "starboard_side", "stern")
STEM = const(0)
PORT_BOW = const(1)
STARBOARD_BOW = const(2)
PORT_SIDE = const(3)
STARBOARD_SIDE = const(4)
STERN = const(5)

MOST_CELLS = const(8)
MOST_PANELS = const(3)


def panels(settings: Settings) -> "list[Settings]":
    """Each panel with its `boat` and `limits`. Its cells run from `first` to before `end`,
    and those from `normal` on add up to its force."""
    listed = settings.get("panels") or (
        {"name": "bow", "zone": PORT_BOW, "first": 0, "normal": 3, "end": 6},
    )
    found = []
    for own in listed:
        panel = {"boat": settings["boat"], "limits": settings["limits"]}
        panel.update(own)
        found.append(panel)
    return found


def cell_names(settings: Settings) -> "list[str]":
    if "panels" not in settings:
        return ["fz1", "fx1", "fx2", "fy1", "fy2", "fy3"]
    return [cell["name"] for cell in settings["cells"]]


def settling_trigger_n(settings: Settings, panel: Settings) -> int:
    """The trigger at power-up, when each zero may be anywhere in its drift band."""
    trigger_n: int = settings["detector"]["trigger_n"]
    for cell in settings["cells"][panel["normal"] : panel["end"]]:
        if cell["drift_step"]:
            trigger_n += ((cell["drift_band"] + 1) * cell["gain"] >> cell["shift"]) + 1
    near_n: int = panel["limits"]["near_n"]
    return min(trigger_n, near_n)
