import ast
import importlib

import pytest
from helpers import ROOT

LAYERS = ["rewrite", "rules", "strategies", "numerics", "diagrams", "verification", "api"]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for package, part, *_ in (f"{prefix}{alias.name}.".split(".") for alias in node.names):
                if package == "smallq":
                    yield part if part in LAYERS else "api"


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_above_it(layer):
    used = {found for path in (ROOT / layer).rglob("*.py") for found in imported_layers(path)}
    assert layer in used
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_oracles_share_no_code_with_the_rules():
    for path in (ROOT / "verification" / "oracles").glob("*.py"):
        assert not {"rules", "strategies", "diagrams"} & set(imported_layers(path))
        assert "rewrite.language" not in path.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["smallq", "smallq.rewrite", "smallq.rules", "smallq.strategies"])
def test_every_public_name_exists(name):
    module = importlib.import_module(name)
    assert all(getattr(module, public) is not None for public in module.__all__)
