"""The [boat], [limits] and [stem] tables: the hull, and what its laminate can bear."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.names import Text
from bowwatch.config.units import Angle, Energy, Force, Length, Mass, Speed, Stiffness, between

Coefficient = Annotated[float, Field(ge=0.2, le=1, strict=True)]
Dimension = Annotated[Length, between("0.1 m", "100 m")]
Offset = Annotated[Length, between("-50 m", "50 m")]
LimitForce = Annotated[Force, between("1 kN", "4 MN")]
Radius = Annotated[Length, between("0.05 m", "20 m")]
LaminateStiffness = Annotated[Stiffness, between("0.05 MN/m", "1000 MN/m")]
Slant = Annotated[Angle, between("0 deg", "80 deg")]

ContactX = Annotated[Offset, Field(description="The panel's centre, forward of amidships.")]
ContactY = Annotated[
    Offset, Field(description="The panel's centre, to port of the centreline; starboard is minus.")
]
ContactZ = Annotated[Offset, Field(description="The height above the waterline where ice strikes.")]
WaterlineAngle = Annotated[
    Angle,
    between("1 deg", "90 deg"),
    Field(description="Between the waterline at the panel and the centreline, seen from above."),
]
FrameAngle = Annotated[
    Slant, Field(description="How far the hull at the panel leans out from the vertical.")
]
PLACE_KEYS = ("contact_x", "contact_y", "contact_z", "waterline_angle", "frame_angle")


class Boat(Section):
    """Axes: x forward, y to port, z up, from amidships on the waterline."""

    length: Dimension = Field(description="Length at the waterline.")
    beam: Dimension = Field(description="Greatest breadth of the hull.")
    depth: Dimension = Field(description="From keel to gunwale, amidships.")
    draft: Dimension = Field(description="From keel to waterline, loaded.")
    mass: Annotated[Mass, between("100 kg", "500 t")] = Field(
        description="Displacement with a full complement and stores."
    )
    block_coefficient: Coefficient = Field(
        description="Displaced volume over length x beam x draft."
    )
    waterplane_coefficient: Coefficient = Field(description="Waterplane area over length x beam.")
    midship_coefficient: Coefficient = Field(
        description="Immersed area of the midship section over beam x draft."
    )
    bow_radius: Radius = Field(description="Radius of the waterline's curve at the panel.")
    contact_x: ContactX
    contact_y: ContactY
    contact_z: ContactZ
    waterline_angle: WaterlineAngle
    frame_angle: FrameAngle
    stiffness: LaminateStiffness = Field(
        description="Force per deflection of the laminate, as `lab ram` measures it."
    )
    restitution: Annotated[float, Field(ge=0, le=0.9, strict=True)] = Field(
        description="Speed of rebound over speed of approach."
    )
    top_speed: Annotated[Speed, between("0.5 m/s", "30 m/s")] = Field(
        description="Speed at full throttle in open water. No advice is above it."
    )


class Limits(Section):
    name: Text = Field(default="", max_length=60, description="Where the figures come from.")
    yield_: LimitForce = Field(alias="yield", description="The force at which damage begins.")
    ultimate: LimitForce = Field(description="The force at which the laminate fails.")
    puncture_energy: Annotated[Energy, between("1 J", "10000 kJ")] | None = Field(
        default=None, description="The energy that holes the laminate. No alert uses it."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.yield_ >= self.ultimate:
            raise KeyProblem(
                "yield",
                f"{self.yield_ / 1e3:g} kN must be below ultimate, {self.ultimate / 1e3:g} kN",
            )
        return self


class Stem(Section):
    """Every default is ASSUMED, since no figures for a lifeboat's stem were found."""

    rake: Slant = Field(
        default=math.radians(7),  # of another lifeboat (Kennedy, 2010)
        description="How far the stem leans forward from the vertical. The default is assumed.",
    )
    radius: Radius | None = Field(
        default=None, description="Seen from above. Without it, `boat.bow_radius` is assumed."
    )
    stiffness: LaminateStiffness | None = Field(
        default=None, description="Without it, `boat.stiffness` is assumed."
    )
    limits: Limits | None = None

    def on(self, boat: Boat) -> Boat:
        """`boat` with its contact point on the stem, at the waterline."""
        return boat.model_copy(
            update={
                "contact_x": boat.length / 2,
                "contact_y": 0.0,
                "contact_z": 0.0,
                "waterline_angle": math.pi / 2,
                "frame_angle": self.rake,
                "bow_radius": self.radius or boat.bow_radius,
                "stiffness": self.stiffness or boat.stiffness,
            }
        )
