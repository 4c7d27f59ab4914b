"""The runner behind `make reproduce`."""

import nbformat
import pytest

from reproductions import page, run
from reproductions.manifest import STALE, Figure, read_manifest

DRIFTED = "MISS: drifted from its pinned value"
PIN = {"pinned": 90, "pinned_tolerance": 0.01}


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
        f'[[run.figure]]\nkey = "cost"\nwhat = "cost | $/y"\npublished = {published}\nsource = "Table 1"\n'
        f'evidence = "prediction"\n{more}\n'
    )


def reproduce(folder, manifest, *prefixes):
    (folder / "manifest.toml").write_text(manifest)
    return run.main([*prefixes, "--manifest", str(folder / "manifest.toml"), "--notebooks", str(folder)])


def table(folder):
    return page.read_rows(folder / "results.md")


def test_a_failing_notebook_does_not_stop_the_next_and_parameters_reach_it(tmp_path):
    notebook(tmp_path / "1_bad.ipynb", "raise ValueError('no steam')")
    notebook(tmp_path / "2_good.ipynb", "figures = {'cost': 100.5 * size}")
    assert reproduce(tmp_path, entry("1_bad", 1) + entry("2_good", 300, parameters="{ size = 3 }")) == 1
    bad, good = table(tmp_path)
    assert bad[-1] == "FAILED: ValueError: no steam"
    assert (good.published, good.ours, good.difference, good.verdict) == ("300", "301.5", "+0.50 %", "match")


def test_a_partial_run_renews_only_its_rows(tmp_path, monkeypatch):
    manifest = entry("1_a", 100) + entry("2_b", 100) + entry("3_c", 100)
    monkeypatch.setattr(run, "execute", lambda *_: {"cost": 150})
    assert reproduce(tmp_path, manifest, "1", "2") == 1
    monkeypatch.setattr(run, "execute", lambda *_: {"cost": 100})
    assert reproduce(tmp_path, manifest, "2") == 0
    assert [(row.ours, row.verdict) for row in table(tmp_path)] == [("150", "MISS"), ("100", "match"), ("", "not run")]


@pytest.mark.parametrize("figures", [{}, {"cost": float("nan")}, {"cost": "100"}, {"cost": []}, {"cost": [1, None]}])
def test_a_figure_that_is_not_a_number_fails_even_where_it_is_known_to_differ(tmp_path, monkeypatch, figures):
    monkeypatch.setattr(run, "execute", lambda *_: figures)
    assert reproduce(tmp_path, entry("1_a", 100, 'differs = "a misprint"\npinned = 1\npinned_absolute = 1')) == 1


def test_repeats_pool_their_values_and_each_must_give_the_figure(tmp_path, monkeypatch):
    costs = {(5, 0): [98, 99], (5, 1): 100, (9, 0): 101}
    monkeypatch.setattr(run, "execute", lambda _, given: {"cost": costs.get((given["effort"], given["seed"]))})
    manifest = entry("1_a", 100, "tolerance = 0.02", "{effort = 5, seed = 0}\nrepeat = [{seed = 1}, {effort = 9}]")
    assert reproduce(tmp_path, manifest) == 0
    (row,) = table(tmp_path)
    assert (row.parameters, row.ours) == (
        "effort=5, seed=0; then seed=1; then effort=9",
        "99.5 (98 to 101 over 4 runs)",
    )
    costs[9, 0] = 103
    assert reproduce(tmp_path, manifest) == 1
    del costs[9, 0]
    assert reproduce(tmp_path, manifest) == 1 and table(tmp_path)[0].verdict.endswith("is missing")


def test_a_missing_notebook_or_parameter_fails(tmp_path):
    notebook(tmp_path / "1_a.ipynb", "figures = {'cost': 100}")
    assert reproduce(tmp_path, entry("1_a", 100, parameters="{ sise = 2 }") + entry("2_gone", 1)) == 1
    misspelt, gone = table(tmp_path)
    assert "no parameter 'sise'" in misspelt[-1]
    assert gone[-1].startswith("FAILED") and str(tmp_path) not in gone[-1]


@pytest.mark.parametrize(
    ("terms", "ours", "verdict"),
    [
        ({"tolerance": 0.01}, [101], "match"),
        ({"tolerance": 0.01}, [98.9], "MISS"),
        ({"absolute": 2}, [98], "match"),
        ({"sense": "at_most", **PIN}, [90.8], "met"),
        ({"sense": "at_most", **PIN}, [100.1], "MISS"),
        ({"sense": "at_most", **PIN}, [91], DRIFTED),
        ({"sense": "at_most", **PIN}, [89], DRIFTED),
        ({"sense": "at_most", **PIN}, [80, 90, 99], "met"),
        ({"sense": "at_most", **PIN}, [90, 90, 101], "MISS"),
        ({"sense": "at_least", "tolerance": 0.01, "pinned": 99, "pinned_absolute": 2}, [99.5], "met"),
        ({"sense": "at_least", "tolerance": 0.01, "pinned": 99, "pinned_absolute": 2}, [98], "MISS"),
        ({"differs": "a misprint", **PIN}, [90], "differs: a misprint"),
        ({"differs": "a misprint", **PIN}, [100], DRIFTED),
        ({"differs": "a misprint", **PIN}, [1e12], DRIFTED),
        ({"differs": "a misprint", "tolerance": 0.2, **PIN}, [90], STALE),
        ({"differs": "one seed", "sense": "at_most", **PIN}, [90, 90, 99], STALE),
        ({"differs": "one seed", "sense": "at_most", **PIN}, [90, 90, 101], "differs: one seed"),
    ],
)
def test_verdicts(terms, ours, verdict):
    assert Figure(key="k", what="", published=100, source="", evidence="fit", **terms).verdict(ours) == verdict


@pytest.mark.parametrize(
    ("manifest", "prefix", "message"),
    [
        (entry("1_a", 1, ""), "1", "needs a tolerance"),
        (entry("1_a", 1, "tolerence = 1"), "1", "tolerence"),
        (entry("1_a", 1), "9", "starts with '9'"),
        ("", "1", "no runs"),
        (entry("1_a", 1, 'sense = "at_most"'), "1", "unless it is pinned"),
        (entry("1_a", 1, 'differs = "a misprint"\npinned = 2'), "1", "pinned_tolerance"),
        (entry("1_a", 1).replace("prediction", "hunch"), "1", "needs an evidence"),
        (entry("1_a", 1).replace("prediction", "optimum"), "1", "needs the method"),
        ('[[work]]\ntitle = "A"\nnotebooks = ["2"]\n' + entry("1_a", 1), "1", "exactly one work"),
    ],
)
def test_a_wrong_manifest_is_refused_before_anything_runs(tmp_path, capsys, manifest, prefix, message):
    assert reproduce(tmp_path, manifest, prefix) == 2
    assert message in capsys.readouterr().err


def test_every_row_of_the_manifest_fails_both_ways():
    for each in read_manifest(run.HERE / "manifest.toml")[1]:
        for figure in each.figure:
            centre = figure.published if figure.pinned is None else figure.pinned
            values = [-1e12, centre, 1e12] if figure.differs else [centre]  # it may be only one seed that differs
            assert not figure.verdict(values).startswith("MISS"), (each.notebook, figure.key)
            assert figure.verdict([1e12]).startswith("MISS") and figure.verdict([-1e12]).startswith("MISS")


def test_rows_are_counted_by_evidence_and_a_changed_pin_voids_the_old_verdict(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "execute", lambda *_: {"cost": [89, 90, 95]})
    fitted = entry("1_a", 90, "tolerance = 0.1").replace("prediction", "fit")
    manifest = fitted + entry("2_b", 100, 'sense = "at_most"\npinned = 90\npinned_absolute = 1')
    assert reproduce(tmp_path, manifest) == 0
    text = (tmp_path / "results.md").read_text(encoding="utf-8")
    assert "| fit | 1 | 0 | 0 |" in text and "| prediction | 0 | 1 | 0 |" in text
    assert table(tmp_path)[1].ours == "90 (89 to 95 over 3 runs)"
    assert reproduce(tmp_path, manifest.replace("pinned = 90", "pinned = 70"), "1") == 0
    assert [row.verdict for row in table(tmp_path)] == ["match", "not run"]
