"""The [ice] table: the presets that the ice button steps through."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.names import Name, Text
from bowwatch.config.units import Length, Pressure, between, measured

IMMOVABLE = RIGID = math.inf


class Ice(Section):
    """A preset. `floe_mass` may be IMMOVABLE, and `crushing_strength` RIGID."""

    description: Text = Field(default="", max_length=80, description="For the card and station.")
    kind: Literal["pack", "level"] = Field(description="Floes, or an unbroken sheet.")
    thickness: Annotated[Length, between("0.005 m", "100 m")] = Field(
        description="Of the thickest ice that the preset covers."
    )
    floe_mass: Annotated[
        float, measured("mass", immovable=IMMOVABLE), between("1 kg", "1000000 t", IMMOVABLE)
    ] = Field(default=IMMOVABLE, description="Of the heaviest floe. Level ice is immovable.")
    crushing_strength: Annotated[
        float, measured("pressure", rigid=RIGID), between("10 kPa", "100 MPa", RIGID)
    ] = Field(default=1.44e6, description="The default is the trial ice's.")
    flexural_strength: Annotated[Pressure, between("1 kPa", "10 MPa")] = Field(
        default=391e3, description="Caps the published forecast in level ice."
    )


class IceChoices(Section):
    default: Name = Field(description="The preset in force until the coxswain picks another.")
    presets: dict[Name, Ice] = Field(min_length=1, max_length=12)

    @model_validator(mode="after")
    def _default_exists(self) -> Self:
        if self.default not in self.presets:
            raise KeyProblem("default", f"must be one of the presets: {', '.join(self.presets)}")
        return self
