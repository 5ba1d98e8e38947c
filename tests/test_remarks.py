import ast
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import mne_vepqc as vq
from mne_vepqc.report.remarks import TOPICS, WORDINGS

ROOT = Path(vq.__file__).parent


@pytest.fixture(scope="module")
def nodes():
    paths = [path for path in ROOT.rglob("*.py") if path.parent.name != "remarks"]
    return [n for path in paths for n in ast.walk(ast.parse(path.read_text("utf-8")))]


def test_no_code_is_declared_twice():
    assert sum(len(topic.WORDINGS) for topic in TOPICS) == len(WORDINGS)


def test_every_code_that_is_raised_is_declared(nodes):
    raised = {
        node.args[0].value
        for node in nodes
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") in ("Remark", "warn", "note")
        and isinstance(node.args[0], ast.Constant)
    }
    assert len(raised) > 100
    assert raised - set(WORDINGS) == set()


def test_every_declared_code_is_used(nodes):
    used = {node.value for node in nodes if isinstance(node, ast.Constant)}
    assert set(WORDINGS) - used == set()


def test_the_manual_lists_each_code_once_with_its_gravity():
    pages = (Path(__file__).parents[1] / "doc" / "remarks").glob("*.inc")
    text = "".join(page.read_text("utf-8") for page in pages)
    listed = re.findall(r"\* - ``(\w+)``\n +- (\w+)\n +- \S", text)
    declared = [(code, one.gravity.name.lower()) for code, one in WORDINGS.items()]
    assert sorted(listed) == sorted(declared)


def test_a_remark_survives_json_and_pickle():
    remark = vq.Remark("other_wave_possible", time=np.float32(0.125), peak="P100")
    remark = remark.about("left eye")
    stored = vq.Remark.from_dict(json.loads(json.dumps(remark.to_dict())))
    assert stored == remark == pickle.loads(pickle.dumps(remark))
    assert str(stored) == "left eye: the wave at 125 ms may be the P100"


def test_a_warning_carries_its_remark():
    noise = vq.simulate_vep(20, ["Oz"], amplitude=0, random_state=0)
    with pytest.warns(RuntimeWarning) as caught:
        estimator = vq.SpectralLatencyEstimator().fit(noise)
    remark = caught[0].message.remark
    assert remark.code == "latency_without_response"
    assert remark.values["p_value"] == estimator.p_value_
    assert (remark.gravity, str(remark)) == (vq.Gravity.MISSING, str(caught[0].message))
