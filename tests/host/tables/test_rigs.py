"""Invented values, in the layouts that real instruments write."""

import re

import pytest
from pytest import approx

from bowwatch.tables import lines


@pytest.fixture
def detect(cli, tmp_path):
    def run(text, *options):
        (tmp_path / "rig.csv").write_text(text)
        return cli("detect", tmp_path / "rig.csv", "--json", *options)

    return run


def hits(outcome):
    assert outcome.code == 0, outcome.err
    return [(hit["time_s"], hit["peak_n"]) for hit in outcome.json["impacts"]]


def tektronix(settings, rows=110):
    forces = [0, 30_000, 80_000, 0, 0, 0, 0, 0, 9000] + [0] * rows
    side = settings + [",,"] * rows
    return "".join(f"{side[i]},{(i - 1) / 1000:.8e},{forces[i]:.8e}\n" for i in range(rows))


DPO = ['"Record Length",40,"Points"', '"Sample Interval",1.0e-003,s', '"Trigger Point",1,"Samples"']
DPO += ['"Trigger Time",7.0e-009,s', '"",,', '"Horizontal Offset",-1.0e-003,s']
TDS = ["Record Length,2.5e+03,", "Sample Interval,1e-03,", ",,", "Source,CH1,", "Vertical Units,V,"]


@pytest.mark.parametrize("rows", [6, 110])
@pytest.mark.parametrize("options", [("--column", 5, "--rate", 1000), ()])
def test_settings_beside_the_data(detect, rows, options):
    outcome = detect(tektronix(DPO, rows), *options)
    assert hits(outcome) == [(0.001, 80_000)] and not outcome.err
    assert outcome.json["rows"] == rows and outcome.json["alerts"][-1]["id"] == "hull_ultimate"


def test_an_oscilloscopes_volts_do_not_pass_for_newtons(detect):
    outcome = detect(tektronix(TDS))
    assert (outcome.json["unit"], outcome.json["alerts"], outcome.json["rows"]) == ("V", [], 110)


LINESCALE = "6B:00:05\n01.01.25\n12:00:00\nLogNo=001\nUnit=kN\nMode=ABS\nRelZero=0.00\nSpeed=1280\n"
LINESCALE += "Trig=0.70\nStop=0.00\nPre=3\nCatch=15\nTotal=18\n0.00\n0.80\n3.60\n0.90\n0.00\n"
CATMAN = """HBM_CATMAN_DATAFILE_40

01.01.2025
CHANNELS: 2

Time  1 - default sample rate\tRam CH=2\t
s\tkN\t
T0 =01.01.25 12:00:00\tT0 =01.01.25 12:00:00\t
dt =5 ms\tdt =5 ms\t
Unknown\tUnknown\t
0  Zero\t-0,98  Zero\t
Sensor: None\tSensor: C6A\t

0,00\t0,1\t
0,01\t0,2\t
0,01\t0,1\t
0,02\t3,6\t
0,02\t0,1\t
"""
LABVIEW = "Channels\t1\t\nSamples\t2\t\nY_Unit_Label\tNewtons\t\nX0\t0.0E+0\t\nDelta_X\t0.005\t\n"
LABVIEW += "***End_of_Header***\t\t\nX_Value\tRam\tComment\n"
RIGS = {
    "LineScale": (LINESCALE, 2 / 1280),
    "Catman, whose times are rounded": (CATMAN, 0.015),
    "LabVIEW with a heading for each segment": (
        f"LabVIEW Measurement\t\n\n{LABVIEW}\t0.5\n\t0.5\n\n{LABVIEW}\t0.5\n\t3600.0\n",
        0.015,
    ),
    "Rigol": ("X,CH1,Start,Increment,\nSequence,kN,-1e-2,5e-3\n0,0.1,\n1,3.6,\n2,0.1,\n", -0.005),
    "Campbell": (
        '"TOA5","CR1000"\nTIMESTAMP,RECORD,Ram\nTS,RN,kN\n,Smp,Smp\n'
        "2025-01-01 12:00:00,0,NAN\n2025-01-01 12:00:00.1,1,3.6\n2025-01-01 12:00:00.2,2,0\n",
        0.1,
    ),
    "Keysight": ("x-axis,1\nsecond,kN\n-1.0E-03,+0.0E+00\n+0.0E+00,3.6\n", 0),
    "Yokogawa": (
        '"TraceName","CH1"\n"VUnit","kN"\n"SampleRate",200\n"HUnit","s"\n"Date","2025/01/01"\n'
        ",0.0\n,3.6\n,0.0\n",
        0.005,
    ),
    "Instron with its results first": (
        'Results Table 1\nSpecimen,Maximum Load\n,(kN)\n1,"3.6"\n\nTime,Extension,Load\n'
        '(s),(mm),(kN)\n"0.0","0.0","0.0"\n"0.1","0.1","3.6"\n"0.2","0.2","0.0"\n',
        0.1,
    ),
    "MTS with its command beside the force": (
        "Time\tForce Command\tForce\t1281068\ns\tkN\tkN\tmm\n0,0\t4\t0\t1\n0,1\t4\t3,6\t1\n",
        0.1,
    ),
    "a row of the specimen's figures over each heading": (
        "1;150.0;7756\nNr;Zeit;Kraft\n;s;kN\n1;0.0;0\n2;0.1;0\n3;0.2;0\n\n"
        "2;150.0;7806\nNr;Zeit;Kraft\n;s;kN\n1;0.3;3.6\n2;0.4;0\n",
        0.3,
    ),
    "settings typed to the right": ("force,,,\n0,,Rate (Hz),200\n3.6,,Unit,kN\n0,,,\n", 0.005),
    "a unit after the interval": ("Sample interval,5,ms\nn,force (kN),m\n0,0,1\n1,3.6,1\n", 0.005),
    "a rate in samples": ("Sampling rate: 0.2 kS/s\nforce (kN)\n0\n3.6\n", 0.005),
    "a column of units": ("Time,Force,Unit\n0,0,kN\n0.01,3.6,kN\n0.02,0,kN\n", 0.01),
    "units that change": ("Time,Force,Unit\n0,400,N\n0.01,3.6,kN\n", 0.01),
    "units without a name": ("0.00,0,kN\n0.01,3.6,kN\n", 0.01),
    "units first": ("Unit,Force,Time (s)\nkN,0,0\nkN,3.6,0.01\n", 0.01),
    "units of both": ("Time,Time unit,Load,Load unit\n0,ms,0,kN\n10,ms,3.6,kN\n", 0.01),
}


@pytest.mark.parametrize("rig", RIGS)
def test_each_rigs_file_gives_its_hit(detect, rig):
    text, time_s = RIGS[rig]
    assert hits(detect(text)) == [approx((time_s, 3600))]


def test_a_rate_is_named(detect):
    assert detect(LINESCALE).json["rate_hz"] == 1280


@pytest.mark.parametrize("blank", ["", "NaN"])
@pytest.mark.parametrize("names", [",p,q,name\n", ""])
def test_rows_before_the_first_reading_keep_their_time(detect, names, blank):
    forces = [blank] * 3 + [0.5, 900.5] + [0.5] * 4
    rows = (f"2025-01-01 12:00:0{i},{it},{it},C\n" for i, it in enumerate(forces))
    outcome = detect(names + "".join(rows), "--column", 2)
    first = 1 + bool(names)
    assert hits(outcome) == [(4, 900.5)] and f"lines {first} to {first + 2}" in outcome.err
    assert outcome.json["lines"]["skipped"] == [
        {"reason": "no_value", "count": 3, "first": [[first, first + 2]]}
    ]


@pytest.mark.parametrize(("blank", "batch_bytes"), [("", 200), ("NaN", lines.BATCH_BYTES)])
def test_a_channel_that_starts_late_is_still_the_force(detect, monkeypatch, blank, batch_bytes):
    monkeypatch.setattr(lines, "BATCH_BYTES", batch_bytes)
    text = "temperature,force\n" + f"-7,{blank}\n" * 1300 + "-7,900\n"
    assert hits(detect(text, "--rate", 100)) == [(13, 900)]


def test_each_channel_has_its_own_time_and_length(detect):
    text = "Time,Force,Time,Force\ns,N,s,N\n0,0,0,0\n0.1,700,0.02,0\n,,0.04,900\n"
    assert hits(detect(text, "--column", 2)) == [(0.1, 700)]
    assert hits(detect(text, "--column", 4)) == [(0.04, 900)]


def mts(first_s, forces, unit="kN"):
    rows = "".join(f"{first_s + i / 10:.1f}\t0.1\t{it}\n" for i, it in enumerate(forces))
    title = f"\nData Acquisition\t\t\tTime:\t{first_s + 0.4}\ts\t1/1/2025 12:00\n"
    return f"{title}Running Time\tDisplacement\tForce\ns\tmm\t{unit}\n{rows}"


MTS = "MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A\n" + mts(0, [0, 1, 5, 10, 20])
PEAKS = "\nData Acquisition\t\t\tTime:\t0.5\ts\t1/1/2025 12:00\nForce\tGap\nkN\tmm\n61\t0.6\n"


def test_repeated_blocks_are_one_table(detect):
    outcome = detect(MTS + mts(0.5, [40, 60, 30, 5, 0]))
    assert hits(outcome) == [(0.6, 60_000)] and not outcome.err
    assert outcome.json["lines"] == {"data": 10, "heading": 7, "blank": 2, "skipped": []}


def test_a_block_of_other_columns_is_skipped_aloud(detect):
    outcome = detect(MTS + PEAKS + mts(0.5, [40, 60, 30, 5, 0, 0, 0]))
    assert hits(outcome) == [(0.6, 60_000)] and outcome.json["rows"] == 12
    assert "skipped lines 12 to 15" in outcome.err


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (MTS + mts(0.5, [40_000], "N"), "line 14: gives other units"),
        (LINESCALE + LINESCALE.replace("kN", "kgf"), "line 23: gives other units"),
        (LINESCALE + LINESCALE.replace("1280", "40"), "line 19: .* another sample rate"),
        ("t (s),f (kN)\n0,1\n1,2\n2,3\n\nt (s),f (N)\n3,900\n", "line 6: .* in other units"),
        ("t_s,f\n" + "0.5,1\n" * 30 + "\na,b\n" + "0.5,9\n" * 21, "line 33: starts a second"),
        ("t_s,f\n" + "0.5,9\n" * 21 + "\na,b\n" + "0.5,1\n" * 30, "line 24: starts a second"),
        ("Speed=5\nforce\n0\n900\n", "give --rate"),
        ("Time,Force (N),Unit\n0,1,kN\n", "both N and kN"),
        ("Time,Force,Unit\n0,1,kN\n0.1,1,mm\n", 'line 3.*"mm" is not a unit like'),
        ("Time,Force,Unit\n0,1,kg\n0.1,1,kN\n", 'line 3.*"kN" is not a unit like'),
        ("time_s,force\n0,\n0.1,\n", "holds no values"),
        ("time_s,force\n0,1\n,2\n0.2,3\n", "line 3.*a blank is not a number"),
    ],
)
def test_what_would_be_misread_is_refused(detect, text, said):
    outcome = detect(text)
    assert outcome.code == 2 and re.search(said, outcome.err), outcome.err


def test_a_small_force_without_a_unit_is_doubted(detect):
    text = "Time,Force\n0,0\n0.01,12.5\n0.02,81.2\n0.03,0\n"
    assert "the unit is the likely cause" in detect(text).json["warnings"][0]
    assert not detect(text, "--unit", "N").err and not detect(text.replace("81.2", "812")).err


def test_a_gauge_past_its_range(detect):
    outcome = detect("t (s),f (kN)\n0,0\n0.01,>56\n0.02,0\n")
    assert hits(outcome) == [(0.01, 56_000)] and "line 3 gives only a bound" in outcome.err
