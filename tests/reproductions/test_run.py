"""The runner behind `make reproduce`."""

import nbformat
import pytest

from reproductions import run


def notebook(path, source):
    cells = [
        nbformat.v4.new_code_cell("size = 1", metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(source),
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)


def entry(name, published, more="tolerance = 0.01", parameters="{}"):
    return (
        f'[[run]]\nnotebook = "{name}.ipynb"\nparameters = {parameters}\n'
        f'[[run.figure]]\nkey = "cost"\nwhat = "cost | $/y"\npublished = {published}\nsource = "Table 1"\n{more}\n'
    )


def reproduce(folder, manifest, *prefixes):
    (folder / "manifest.toml").write_text(manifest)
    return run.main([*prefixes, "--manifest", str(folder / "manifest.toml"), "--notebooks", str(folder)])


def table(folder):
    lines = [line for line in (folder / "results.md").read_text(encoding="utf-8").splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


def test_a_failing_notebook_does_not_stop_the_next_and_parameters_reach_it(tmp_path):
    notebook(tmp_path / "1_bad.ipynb", "raise ValueError('no steam')")
    notebook(tmp_path / "2_good.ipynb", "figures = {'cost': 100.5 * size}")
    assert reproduce(tmp_path, entry("1_bad", 1) + entry("2_good", 300, parameters="{ size = 3 }")) == 1
    bad, good = table(tmp_path)
    assert bad[-1] == "FAILED: ValueError: no steam"
    assert (good[4:7], good[-1]) == (["300", "301.5", "+0.50 %"], "match")


def test_a_partial_run_renews_only_its_rows(tmp_path, monkeypatch):
    manifest = entry("1_a", 100) + entry("2_b", 100) + entry("3_c", 100)
    monkeypatch.setattr(run, "execute", lambda *_: {"cost": 150})
    assert reproduce(tmp_path, manifest, "1", "2") == 1
    monkeypatch.setattr(run, "execute", lambda *_: {"cost": 100})
    assert reproduce(tmp_path, manifest, "2") == 0
    assert [(row[5], row[-1]) for row in table(tmp_path)] == [("150", "MISS"), ("100", "match"), ("", "not run")]


@pytest.mark.parametrize("figures", [{}, {"cost": float("nan")}, {"cost": "100"}])
def test_a_figure_that_is_not_a_number_fails_even_where_it_is_known_to_differ(tmp_path, monkeypatch, figures):
    monkeypatch.setattr(run, "execute", lambda *_: figures)
    assert reproduce(tmp_path, entry("1_a", 100, 'differs = "a misprint"')) == 1


def test_a_missing_notebook_or_parameter_fails(tmp_path):
    notebook(tmp_path / "1_a.ipynb", "figures = {'cost': 100}")
    assert reproduce(tmp_path, entry("1_a", 100, parameters="{ sise = 2 }") + entry("2_gone", 1)) == 1
    misspelt, gone = table(tmp_path)
    assert "no parameter 'sise'" in misspelt[-1]
    assert gone[-1].startswith("FAILED") and str(tmp_path) not in gone[-1]


@pytest.mark.parametrize(
    ("terms", "ours", "verdict"),
    [
        ({"tolerance": 0.01}, 101, "match"),
        ({"tolerance": 0.01}, 98.9, "MISS"),
        ({"absolute": 2}, 98, "match"),
        ({"sense": "at_most"}, 50, "met"),
        ({"sense": "at_most"}, 100.1, "MISS"),
        ({"sense": "at_least", "tolerance": 0.01}, 99.5, "met"),
        ({"sense": "at_least", "tolerance": 0.01}, 98, "MISS"),
        ({"tolerance": 0.01, "differs": "a misprint"}, 100, "differs: a misprint"),
    ],
)
def test_verdicts(terms, ours, verdict):
    assert run.Figure(key="k", what="", published=100, source="", **terms).verdict(ours) == verdict


@pytest.mark.parametrize(
    ("manifest", "prefix", "message"),
    [
        (entry("1_a", 1, ""), "1", "needs a tolerance"),
        (entry("1_a", 1, "tolerence = 1"), "1", "tolerence"),
        (entry("1_a", 1), "9", "starts with '9'"),
        ("", "1", "no runs"),
    ],
)
def test_a_wrong_manifest_is_refused_before_anything_runs(tmp_path, capsys, manifest, prefix, message):
    assert reproduce(tmp_path, manifest, prefix) == 2
    assert message in capsys.readouterr().err
