"""Reading, verifying and exporting a node's logs."""

from bowwatch.logs.archive import Run, find_runs
from bowwatch.logs.gaps import Gap, find_gaps
from bowwatch.logs.reader import Problem, Record
from bowwatch.logs.verdict import Verdict
from bowwatch.logs.verify import verify, verify_runs
from bowwatch.logs.voyage import Voyage, read_voyage
from bowwatch.logs.waveform import Waveform, read_waveform

__all__ = [
    "Gap",
    "Problem",
    "Record",
    "Run",
    "Verdict",
    "Voyage",
    "Waveform",
    "find_gaps",
    "find_runs",
    "read_voyage",
    "read_waveform",
    "verify",
    "verify_runs",
]
