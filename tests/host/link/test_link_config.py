import pytest

from bowwatch.config import compile_settings, load_config
from bowwatch.errors import InputError


def settings_with(tmp_path, table):
    path = tmp_path / "boat.toml"
    path.write_text(f'include = ["trial-boat.toml"]\n[link]\n{table}\n')
    return compile_settings(load_config(path))["link"]


def test_the_pace_is_a_share_of_ten_bits_a_byte(tmp_path):
    table = 'baud = 57600\nthroughput = "25 %"'
    assert settings_with(tmp_path, table) == {"baud": 57600, "bytes_per_s": 1440}


def test_a_line_too_slow_for_the_status_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"link\.throughput.*384 bytes a second"):
        settings_with(tmp_path, 'throughput = "40 %"')
