"""The rules of docs/architecture.md that a program can hold."""

import ast
import graphlib
import importlib
import re
import subprocess
import sys
from collections import Counter

import pytest
from helpers import ROOT

LAYERS = [
    *("algebra", "runtime", "rewrite", "rules", "strategies", "families"),
    *("reduction", "series", "numerics", "values", "verification", "api"),
]


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["smallq", *parts[parts[0] == "api" :]]).removesuffix(".__init__")


def parsed(*folders):
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    return {module_name(path): ast.parse(path.read_text(encoding="utf-8")) for path in paths}


SOURCE = parsed(*LAYERS, "examples")


def imports(tree, modules=SOURCE):
    """The files that a file imports anywhere, also in a function or for type checking."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in modules)
        elif isinstance(node, ast.ImportFrom) and node.module in modules:
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in modules else node.module for name in names)


def layer_of(module):
    part = f"{module}.".split(".")[1]
    return part if part in LAYERS else "api"


def circle(modules):
    graph = {name: set(imports(tree, modules)) for name, tree in modules.items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def foreign_private_names(modules):
    """Each private name that a file uses, though only other files define it."""

    def names(tree, defined):
        for node in ast.walk(tree):
            match node:
                case ast.FunctionDef(name=name) | ast.ClassDef(name=name) if defined:
                    yield name
                case ast.Name(id=name, ctx=ast.Store()) if defined:
                    yield name
                case ast.Attribute(ast.Name(id="self"), name, ast.Store()) if defined:
                    yield name
                case ast.Attribute(attr=name) | ast.alias(name=name) if not defined:
                    yield name
                case ast.Constant(value=str(path)) if path.startswith("smallq.") and not defined:
                    yield path.split(".")[-1]  # What monkeypatch takes.

    def private(tree, defined):
        return {x for x in names(tree, defined) if re.fullmatch(r"_\w*[^_]", x)}

    own = {module: private(tree, True) for module, tree in modules.items()}
    anywhere = set().union(*own.values())
    used = {module: private(tree, False) & anywhere for module, tree in modules.items()}
    return [(module, name) for module in modules for name in used[module] - own[module]]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_above_it(layer):
    used = {layer_of(found) for tree in parsed(layer).values() for found in imports(tree)}
    assert layer in used
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_results_use_the_printers_and_reports_use_results():
    order = ["writing", "symbolic", "results", "reports"]
    for place, folder in enumerate(order):
        used = {found for tree in parsed(f"api/{folder}").values() for found in imports(tree)}
        assert not {f"{name}.".split(".")[1] for name in used} & set(order[place + 1 :])


def test_no_files_import_each_other_in_a_circle():
    assert circle(SOURCE) is None
    hidden = {"a": "import b", "b": "def f():\n    from a import x"}
    assert circle({name: ast.parse(text) for name, text in hidden.items()})


def test_no_file_touches_the_private_names_of_another():
    assert foreign_private_names(SOURCE | parsed("tests", "benchmarks", "docs")) == []
    prying = {"a": "def f(self):\n    self._x = 1", "b": "a._x = 2"}
    assert foreign_private_names({name: ast.parse(text) for name, text in prying.items()})


def test_no_two_classes_have_one_name():
    classes = (x for tree in SOURCE.values() for x in tree.body if isinstance(x, ast.ClassDef))
    twice = [name for name, count in Counter(x.name for x in classes).items() if count > 1]
    assert twice == ["Diagram"]  # The public one is a subclass, which adds a notebook's picture.


def test_any_stands_only_where_a_library_has_no_types():
    holders = {
        name
        for name, tree in SOURCE.items()
        if any(isinstance(node, ast.Name) and node.id == "Any" for node in ast.walk(tree))
    }
    assert holders == {"smallq.algebra.borders", "smallq.numerics.continuation.arithmetic"}


def test_the_families_run_no_rules():
    used = {found for tree in parsed("families").values() for found in imports(tree)}
    assert not {"rules", "strategies"} & set(map(layer_of, used))


def test_the_numerics_know_no_diagrams():
    used = {found for tree in parsed("numerics").values() for found in imports(tree)}
    assert set(map(layer_of, used)) == {"algebra", "runtime", "numerics"}


def test_the_check_of_an_equation_takes_only_data_from_its_derivation():
    checker = [
        SOURCE[f"smallq.verification.equations.{name}"] for name in ("point", "rows", "span")
    ]
    used = {name for tree in checker for name in imports(tree) if layer_of(name) != "verification"}
    data = ["reduction.elimination.certificate"]
    others = ["families.curve", "families.family", "algebra.formula", "runtime.stages"]
    assert used == {f"smallq.{name}" for name in (*data, *others)}


def test_the_oracles_share_no_code_with_the_rules():
    used = {found for tree in parsed("verification/oracles").values() for found in imports(tree)}
    assert set(map(layer_of, used)) <= {"runtime", "algebra", "rewrite", "numerics", "verification"}
    assert not [name for name in used if "rewrite.language" in name]


@pytest.mark.parametrize(
    ("arguments", "unneeded"),
    [
        ("--help", "sympy"),
        ("--help", "flint"),
        ("expand example:kite --order 1", "numpy"),
        ("evaluate example:kite --at s=0.1", "numba"),
    ],
)
def test_a_command_does_not_load_what_it_does_not_need(arguments, unneeded):
    command = [sys.executable, "-X", "importtime", "-m", "smallq", *arguments.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split()[-1] for line in log.splitlines()}
    assert "click" in loaded
    assert unneeded not in loaded


@pytest.mark.parametrize(
    "name", ["smallq", "smallq.rewrite", "smallq.rules", "smallq.strategies", "smallq.testing"]
)
def test_every_public_name_exists(name):
    module = importlib.import_module(name)
    assert all(getattr(module, public) is not None for public in module.__all__)
