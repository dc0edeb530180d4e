"""The [panels] table: where each instrumented panel is, and which cells carry it."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from bowwatch.config.boat import (
    PLACE_KEYS,
    Boat,
    ContactX,
    ContactY,
    ContactZ,
    FrameAngle,
    LaminateStiffness,
    Limits,
    Radius,
    WaterlineAngle,
)
from bowwatch.config.cells import CELL_NAMES
from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.names import LowerCaseName

ONLY_PANEL = "bow"  # the name of the panel of a config without [panels]

Zone = Literal["stem", "port_bow", "starboard_bow", "port_side", "starboard_side", "stern"]


@dataclass(frozen=True)
class Panel:
    """A panel with every value resolved. A frame holds its cells from `first` to `end` - 1."""

    name: str
    zone: Zone
    boat: Boat  # with this panel's place, stiffness and radius
    limits: Limits
    other_cells: tuple[str, ...]
    normal_cells: tuple[str, ...]  # whose forces add up to the panel's
    first: int

    @property
    def cells(self) -> tuple[str, ...]:
        return self.other_cells + self.normal_cells

    @property
    def normal(self) -> int:
        """The place in a frame of the first normal cell."""
        return self.first + len(self.other_cells)

    @property
    def end(self) -> int:
        return self.first + len(self.cells)


class PanelTable(Section):
    contact_x: ContactX
    contact_y: ContactY
    contact_z: ContactZ = 0
    waterline_angle: WaterlineAngle
    frame_angle: FrameAngle
    normal_cells: list[LowerCaseName] = Field(
        min_length=1, description="The cells square to the panel. Their sum is its force."
    )
    other_cells: list[LowerCaseName] = Field(
        default=[], description="Cells along the panel. They are logged, and raise no hull alert."
    )
    zone: Zone | None = Field(default=None, description="Without it, the place decides.")
    bow_radius: Radius | None = Field(default=None, description="Without it, the boat's.")
    stiffness: LaminateStiffness | None = Field(default=None, description="Without it, the boat's.")
    limits: Limits | None = None

    def place(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in PLACE_KEYS}

    def resolved(self, name: str, boat: Boat, limits: Limits, first: int) -> Panel:
        laminate = {
            "bow_radius": self.bow_radius or boat.bow_radius,
            "stiffness": self.stiffness or boat.stiffness,
        }
        own = boat.model_copy(update=self.place() | laminate)
        cells = tuple(self.other_cells), tuple(self.normal_cells)
        return Panel(name, self.zone or zone_of(own), own, self.limits or limits, *cells, first)

    @model_validator(mode="after")
    def _zone_on_its_side(self) -> Self:
        side = (self.zone or "").partition("_")[0]
        if (side == "port" and self.contact_y < 0) or (side == "starboard" and self.contact_y > 0):
            raise KeyProblem("contact_y", f"is not to {side}; y is positive to port")
        return self


def only_panel(boat: Boat, limits: Limits) -> Panel:
    """The six-cell panel that [boat] places."""
    normal = CELL_NAMES.index("fy1")
    cells = CELL_NAMES[:normal], CELL_NAMES[normal:]
    return Panel(ONLY_PANEL, zone_of(boat), boat, limits, *cells, first=0)


def zone_of(boat: Boat) -> Zone:
    """The part of the hull that holds the contact point. The bow is the forward third."""
    if abs(boat.contact_y) <= boat.beam / 10:
        return "stem" if boat.contact_x >= 0 else "stern"
    if boat.contact_x >= boat.length / 6:
        return "port_bow" if boat.contact_y > 0 else "starboard_bow"
    return "port_side" if boat.contact_y > 0 else "starboard_side"
