"""The base of the config's tables for boards and interfaces, which each have their own module."""

from typing import TYPE_CHECKING, Any

from bowwatch.config.document import Section

if TYPE_CHECKING:
    from bowwatch.config.model import Config


class Extension(Section):
    def check(self, config: "Config") -> None:
        """Raise KeyProblem, with a key from the top, if this table conflicts with the others."""

    def warnings(self, config: "Config") -> list[str]:
        """Choices that are allowed but risky."""
        return []

    def compiled(self, config: "Config") -> dict[str, Any]:
        """This table's part of the node's settings: integers and names, and no secret."""
        return self.model_dump(mode="json")
