"""A quick, seeded part of the nuisance benchmark, on simulated flicker."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.skipif(
    not (ROOT / "benchmarks").is_dir(), reason="needs the benchmarks"
)


@pytest.mark.parametrize(
    ("measures", "nuisances"),
    [
        (["amplitude", "presence", "against-cca"], None),
        (["lms-filter", "lms"], ["narrow-band"]),
    ],
)
def test_no_nuisance_gives_a_confidently_wrong_answer(monkeypatch, measures, nuisances):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks.nuisances import run
    from benchmarks.nuisances_ssvep import STEADY
    from benchmarks.outcomes import RIGHT, WRONG

    rows = run(STEADY, ["simulated-flicker"], nuisances, measures, draws=1)
    assert len(rows) == len(measures) * len(nuisances or STEADY.nuisances)
    assert not (rows["outcome"] == WRONG).any()
    assert (rows["outcome"] == RIGHT).mean() >= 0.9
