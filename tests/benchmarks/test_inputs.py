"""The benchmarks find their inputs in a clone, and say what is missing."""

import argparse
import sys

import pytest

from benchmarks.inputs import GENERATED, instance_file, parse_parts, synthetic


@pytest.mark.parametrize("name", GENERATED)
def test_each_synthetic_scenario_has_a_stand_in_when_data_holds_only_public_files(name, tmp_path):
    (tmp_path / "public").mkdir()
    assert synthetic(tmp_path, name).tables


@pytest.mark.parametrize(
    ("family", "name", "file", "other"),
    [
        ("jobshop", "ta01", "text/Taillard1993/ta01js.txt", "json/ta01js.json"),
        ("sscflp", "holmberg_p1", "p1", "p10"),
        ("gap", "c05100", "chu1997/c05100", "c05100.sol"),
        ("wt_sds", "wt_sds_1", "wt_sds_1.instance", "wt_sds_101.instance"),
    ],
)
def test_a_public_instance_is_found_as_its_source_names_it(family, name, file, other, tmp_path):
    folder = tmp_path / "public" / family
    for path in (folder / file, folder / other):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    assert instance_file(tmp_path, family, name) == folder / file
    (folder / file).unlink()
    with pytest.raises(SystemExit, match=rf"{name} is not in .*benchmark-data\.md"):
        instance_file(tmp_path, family, name)


def test_the_data_folder_is_optional_and_a_misspelt_part_is_refused(tmp_path, monkeypatch):
    def parsed(*words):
        monkeypatch.setattr(sys, "argv", ["benchmark", *words])
        found = parse_parts(argparse.ArgumentParser(), ["day", "paper"])
        return found.data, found.parts

    assert parsed("paper") == (None, ["paper"])
    assert parsed(str(tmp_path), "day") == (tmp_path, ["day"])
    with pytest.raises(SystemExit):
        parsed("papr")
