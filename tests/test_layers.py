"""Each part of the package imports only from the parts below it."""

import ast
from pathlib import Path

import mne_vepqc

ROOT = Path(mne_vepqc.__file__).parent
ORDER = "io preprocessing rejection response,ssvep exam viz report review commands"
LAYERS = {
    part: level for level, row in enumerate(ORDER.split()) for part in row.split(",")
}


def imports(nodes_of):
    """Each import of one part by another: the file, its part and the other part."""
    found = set()
    for path in ROOT.rglob("*.py"):
        parts = path.relative_to(ROOT).parts
        for node in nodes_of(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                target = (node.module or "").split(".")[0]
                found.add(("/".join(parts), parts[0], target))
    return {edge for edge in found if edge[2] in LAYERS and edge[0] != "__main__.py"}


def upward(edges):
    return {e for e in edges if e[1] in LAYERS and LAYERS[e[2]] >= LAYERS[e[1]]}


def test_every_part_has_a_layer():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} <= set(LAYERS)


def test_no_module_imports_upward():
    edges = imports(lambda tree: tree.body)
    assert any(edge[1:] == ("exam", "response") for edge in edges)
    assert upward(edges) == set()


def test_only_the_wording_is_loaded_late():
    assert {target for _, _, target in upward(imports(ast.walk))} == {"report"}
