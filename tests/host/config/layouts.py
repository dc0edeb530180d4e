"""The text of configs with panels of their own, to follow an `include`."""

BRIDGE = '[bridge]\nexcitation = "2.5 V"\nrange = "9.375 mV"\n'
DATASHEET = '{ capacity = "50 kN", sensitivity = "2 mV/V" }'


def panel(name, cells, x=1.8, y=0.8, waterline=20, frame=20, more=""):
    return (
        f'[panels.{name}]\ncontact_x = "{x} m"\ncontact_y = "{y} m"\n'
        f'waterline_angle = "{waterline} deg"\nframe_angle = "{frame} deg"\n'
        f"normal_cells = {cells.split()}\n{more}\n"
    )


def cells(names, value=DATASHEET):
    return "[cells]\n" + "".join(f"{name} = {value}\n" for name in names.split())


ONE_CELL = panel("port", "p1") + cells("p1") + BRIDGE
THREE_PANELS = (
    panel("port", "p1 p2 p3", more='other_cells = ["shear"]')
    + panel("starboard", "s1 s2 s3", y=-0.8, more='limits = {yield = "45 kN", ultimate = "60 kN"}')
    + panel("stem", "nose", x=2.64, y=0, waterline=90, frame=7)
    + cells("nose s3 s2 s1 p3 p2 p1 shear")
    + BRIDGE
)
