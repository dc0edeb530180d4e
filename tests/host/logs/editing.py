"""Makes logs, and alters them as a careful forger would: with every CRC mended."""

import io

from bowwatch_node import buttons
from bowwatch_node.formats import records as r
from tests.support import Sea, unit_settings


def short_voyage(folder, **storage):
    """Three impacts, the last over yield, and a speed alert."""
    sea = Sea(folder, unit_settings(**storage))
    sea.wait(2)
    sea.hit(3000)
    sea.wait(1)
    sea.hit(9000)
    sea.speed_m_s = 3.8
    sea.wait(2)
    sea.hit(56_000)
    sea.press(buttons.ACKNOWLEDGE)
    sea.wait(1)
    return sea.close()


def read_records(path):
    return [(kind, payload) for _, kind, _, payload in r.scan(io.BytesIO(path.read_bytes()).read)]


def write_records(path, records):
    path.write_bytes(b"".join(r.frame(kind, i, data) for i, (kind, data) in enumerate(records)))


def change(path, kind, field, amount, which=-1):
    """Add `amount` to value number `field` of one record of a kind."""
    records = read_records(path)
    at = [i for i, record in enumerate(records) if record[0] == kind][which]
    values = r.unpack_ints(records[at][1])
    values[field] += amount
    records[at] = kind, r.pack_ints(values)
    write_records(path, records)
