"""The base of the config's tables for boards and interfaces, which each have their own module."""

from typing import Any

from bowwatch.config.document import Section


class Extension(Section):
    """Each method is given the whole config.

    An override annotates it as the layer below its own table: `Core` for an interface, and
    `Interfaces` for a board. So no table imports the model that holds it.
    """

    def check(self, config: Any) -> None:
        """Raise KeyProblem, with a key from the top, if this table conflicts with the others."""

    def warnings(self, config: Any) -> list[str]:
        """Choices that are allowed but risky."""
        return []

    def compiled(self, config: Any) -> dict[str, Any]:
        """This table's part of the node's settings: integers and names, and no secret."""
        return self.model_dump(mode="json")
