"""Splits may be nested as deep as the stated limit, and are refused beyond it."""

import json

import pytest

import hentk
from hentk import Branch, Network, Split, Unit

UNITS = [{"name": "CU1", "hot": "H", "cold": "CU", "duty": [100.0]}]


def nested(depth):
    path = ["CU1"]
    for _ in range(depth):
        path = [Split([Branch(1.0, path)])]
    return Network([Unit(**UNITS[0])], {"H": path})


def test_the_deepest_network_is_rated_saved_and_loaded(tmp_path):
    design = hentk.rate(hentk.Problem([hentk.Stream("H", 150, 100, cp=2)]), nested(20))
    design.save(tmp_path / "deep.json")
    assert hentk.load(tmp_path / "deep.json").cold_utility == pytest.approx(100)


@pytest.mark.parametrize("depth", [21, 200])
def test_a_deeper_one_is_refused(depth, tmp_path):
    with pytest.raises(hentk.InputError, match="limit is 20"):
        nested(depth)
    path = '[{"split": [{"fraction": [1], "path": ' * depth + '["CU1"]' + "}]}]" * depth
    (file := tmp_path / "deep.json").write_text(f'{{"units": {json.dumps(UNITS)}, "paths": {{"H": {path}}}}}')
    with pytest.raises(hentk.InputError, match="limit is 20"):
        hentk.read_network(file)
