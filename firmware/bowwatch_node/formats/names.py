"""The names of log files: BOOT-RUN-NUMBER[-PEAK].KIND, which sort by age.

BOOT counts power-ups on one card. RUN is random, so that runs stay apart when a
card is replaced. NUMBER counts segments or raw files, or numbers the event or shock.
"""

from bowwatch_node.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Final

# Places in what `parse` gives; Final, so that a type checker knows the type at each
BOOT: "Final" = 0
RUN: "Final" = 1
NUMBER: "Final" = 2
KIND: "Final" = 3
PEAK: "Final" = 4

SEGMENT = ".bwl"  # the journal
SUMMARY = ".bws"  # a segment thinned to its impacts and alerts
WAVEFORM = ".bww"  # one event's samples; gains -PEAK when the event ends
RAW = ".bwr"  # every sample
SHOCK = ".bwm"  # the motion sensor's samples of one shock, with -PEAK
KINDS = (SEGMENT, SUMMARY, WAVEFORM, RAW, SHOCK)  # the link numbers them, so add at the end
SYNCED = "synced"  # the folder, on a node, for files that a host holds


def name(boot: int, run: str, number: int, kind: str) -> str:
    return "%06d-%s-%07d%s" % (boot, run, number, kind)


def with_peak(waveform: str, peak_n: int) -> str:
    return "%s-%dN%s" % (waveform[:-4], max(0, peak_n), waveform[-4:])


def run_of(file: str) -> str:
    """BOOT-RUN, the name of the run that a file belongs to."""
    return "-".join(file.split("-")[:NUMBER])


def parse(file: str) -> "tuple[int, str, int, str, int] | None":
    """Boot, run, number, kind and peak (-1 without one), or None for any other file."""
    parts = file[:-4].split("-")
    if file[-4:] not in KINDS or not 3 <= len(parts) <= 4 or len(file) > 48:
        return None
    peak = parts[3][:-1] if len(parts) == 4 else "0"
    if not (parts[0] and parts[1] and parts[2] and peak):
        return None
    if (parts[0] + parts[2] + peak).strip("0123456789") or parts[1].strip("0123456789abcdef"):
        return None
    if len(parts) == 4 and parts[3][-1] != "N":
        return None
    return (
        int(parts[0], 10),
        parts[1],
        int(parts[2], 10),
        file[-4:],
        int(peak, 10) if parts[3:] else -1,
    )
