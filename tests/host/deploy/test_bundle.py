import itertools

from bowwatch import shipped
from bowwatch.bench import load_scenario, on_cpython, stimuli
from bowwatch.bench.targets import micropython_launch, through_pipes
from bowwatch.config import compile_settings, load_config
from bowwatch.deploy.bundle import build_bundle, linked_sources
from bowwatch.deploy.folding import fold_constants
from tests.support import micropython


def test_the_whole_firmware_compiles_for_arm_without_the_pis_part():
    files = build_bundle(load_config("pico"), bytes(range(32)))
    assert list(files)[-1] == "/settings.json"
    assert files["/lib/bowwatch_node/kernels/scan.mpy"][2] >> 2 == 4  # armv6m
    assert "/lib/bowwatch_node/boards/rp2/converters.mpy" in files  # imported within a function
    assert not [path for path in files if "/pi/" in path]


def test_folding_follows_imports_and_spares_a_local_of_the_same_name():
    folded = fold_constants(
        {
            "p.a": "ONE = const(-1)\nTWO = const(ONE * -2)\n",
            "p.b": "from p import a\nfrom p.a import ONE\n"
            "x = ONE ** a.TWO\ny = (lambda ONE: ONE)(7)\n",
        }
    )
    names = {}
    exec(folded["p.b"].replace("from p import a", ""), names)
    assert (names["x"], names["y"]) == (1, 7)
    assert "ONE" not in folded["p.a"]


def test_folding_takes_names_made_of_other_modules_constants_and_leaves_no_tuple_to_allocate():
    folded = fold_constants(
        {
            "p.b": "from p import a\nTHREE = a.ONE + 2\nNAME = 'x'\nx, y = THREE, NAME\n",
            "p.a": "ONE = const(1)\n",
        }
    )
    assert folded["p.b"].endswith("pass\nNAME = 'x'\nx, y = 3, NAME")


def test_the_linked_firmware_decides_as_its_source_does(tmp_path):
    micropython()
    package = tmp_path / shipped.NODE_PACKAGE.name
    (package / "boards/bench").mkdir(parents=True)
    main = shipped.NODE_PACKAGE / "boards/bench/__main__.py"
    for name, source in linked_sources(main).items():
        (package / ("boards/bench" if name.name == main.name else "") / name).write_text(source)
    config = load_config("lifeboat")
    settings = compile_settings(config)
    first, second = itertools.tee(stimuli(load_scenario("one-hit"), config))
    expected = list(on_cpython(settings, first, tmp_path / "a"))
    assert len(expected) > 10
    (tmp_path / "b").mkdir()
    # The heap must have room to compile a whole chunk, which a Pico never does.
    with micropython_launch("", settings, tmp_path / "b", tmp_path, heap="8M") as launch:
        assert list(through_pipes(launch, second)) == expected
