import json

from bowwatch_node.formats import records
from bowwatch_node.formats.schema import SCHEMA
from bowwatch_node.kernels import messages as m
from tests.support import ROOT
from tools import write_schema


def test_the_schema_is_written_from_the_fields():
    assert write_schema.PATH.read_text() == write_schema.source(), "run tools.write_schema"


def test_released_fields_keep_their_places():
    for segment in (ROOT / "tests" / "stored_logs").glob("*/*.bwl"):
        with segment.open("rb") as file:
            stored = next(p for _, kind, _, p in records.scan(file.read) if kind == records.SCHEMA)
        for kind, description in json.loads(stored).items():
            if int(kind) != m.CHECKPOINT:  # whose layout belongs to the kernel version
                assert f"{SCHEMA[int(kind)]} ".startswith(f"{description} ")
