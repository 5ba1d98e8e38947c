"""The README's example runs, and the manual covers the public names."""

import re
import textwrap
from pathlib import Path

import mne_vepqc as vq

ROOT = Path(__file__).parents[1]


def test_example(tmp_path, monkeypatch):
    text = (ROOT / "README.rst").read_text("utf-8")
    code = re.search(r"code-block:: python\n\n((?:   .*\n|\n)+)", text)[1]
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(textwrap.dedent(code), names)
    low, high = names["p100"].latency_ci_
    assert low < 0.112 < high and (tmp_path / "report.html").is_file()


def test_every_public_name_has_a_reference_entry_and_an_example():
    listed = set(re.findall(r"^   (\w+)$", (ROOT / "doc/api.rst").read_text(), re.M))
    public = {
        name: getattr(module, name)
        for module in (vq, vq.viz, vq.datasets)
        for name in module.__all__
        if name not in ("viz", "datasets")
    }
    assert listed == set(public)
    assert [name for name, item in public.items() if ">>>" not in item.__doc__] == []
