"""Results as JUnit XML: a suite for each scenario, and a case for each check."""

from xml.etree import ElementTree

from bowwatch.bench.runner import Result


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def junit_xml(results: list[Result], target: str) -> bytes:
    def counts(some: list[Result]) -> dict[str, str]:
        return {
            "tests": str(sum(len(result.checks) for result in some)),
            "failures": str(sum(len(result.failures()) for result in some)),
            "errors": "0",
        }

    root = ElementTree.Element("testsuites", counts(results), name="bowwatch")
    for result in results:
        name = _printable(result.name)
        suite = ElementTree.SubElement(root, "testsuite", counts([result]), name=name)
        properties = ElementTree.SubElement(suite, "properties")
        for key, value in (("target", target), ("digest", result.verdict.digest)):
            ElementTree.SubElement(properties, "property", name=key, value=_printable(value))
        for check in result.checks:
            case = ElementTree.SubElement(suite, "testcase", classname=name, name=check.name)
            if not check.passed:
                ElementTree.SubElement(case, "failure", message=_printable(check.detail))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))
