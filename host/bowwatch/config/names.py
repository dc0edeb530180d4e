"""The names that a config gives to its boat, presets, panels and cells."""

from typing import Annotated

from pydantic import AfterValidator


def plain_name(name: str) -> str:
    if not (
        0 < len(name) <= 24 and name.isascii() and name.replace("-", "").replace("_", "").isalnum()
    ):
        raise ValueError("must be 1 to 24 of the letters a to z, digits, - and _")
    return name


def _lower_case(name: str) -> str:
    if name != name.lower() or not name[0].isalpha():
        raise ValueError("must be in lower case, and start with a letter")
    return name


def _printable(text: str) -> str:
    if any(ord(letter) < 0x20 or 0x7F <= ord(letter) < 0xA0 for letter in text):
        return " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return text


Name = Annotated[str, AfterValidator(plain_name)]
LowerCaseName = Annotated[Name, AfterValidator(_lower_case)]
Text = Annotated[str, AfterValidator(_printable)]  # one line; control characters become spaces
