"""Imports point one way, pages and commands compute only through the models, and the command line starts light."""

import ast
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
MODULES = {
    ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
    for root, package in ((TOP / "src", "lifelinemap"), (TOP / "apps", "lifelinemap_app"))
    for path in (root / package).rglob("*.py")
}
NUMERICS = ("condition", "damage", "deck", "diagnostics", "geostat", "impute", "markov", "motion")
PLAIN_IO = ("io.options", "io.table", "io.writers", "io.records.waves", "io.tables.values.column")
"""What any page may take from `io`: its two value types, the writers, and the wording of lists."""
READERS = ("lifelinemap_app.importing", "lifelinemap.commands.check")
"""Their job is to show how a file is read."""
LAYERS = [
    {"blas", "kernel_cache", "materials", "messages", "resources"},
    {"tasks", "worker", "diagnostics", "jit"},
    {"geostat", "markov"},
    {"condition", "damage", "deck", "impute", "motion"},
    {"planning"},
    {"io"},
    {"project"},
    {"models"},
    {"commands"},
    {"cli"},
    {"__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


@cache
def imports():
    """(a module, a module that it imports), inside functions and for annotations too."""
    found = set()
    for module, path in MODULES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {(module, name.name) for name in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                named = (f"{node.module}.{name.name}" for name in node.names if name.name != "__version__")
                found |= {(module, name if name in MODULES else node.module) for name in named}
    return sorted(found)


def within(module, packages, prefix=""):
    return any(f"{module}.".startswith(f"{prefix}{package}.") for package in packages)


def test_no_layer_imports_one_above_it():
    levels = {name: LEVEL[f"{name}.__init__".split(".")[1]] for name in MODULES if within(name, ["lifelinemap"])}
    own = [(module, other) for module, other in imports() if module in levels and other in levels]
    assert len(own) > 100
    assert [(module, other) for module, other in own if levels[other] > levels[module]] == []


def test_no_modules_import_each_other_in_a_circle():
    order = TopologicalSorter()
    for module, other in imports():
        order.add(module, other)
    assert MODULES.keys() & order.static_order()


def test_pages_and_commands_compute_only_through_the_models():
    users = ("lifelinemap_app", "lifelinemap.commands", "lifelinemap.cli")
    used = [(module, other) for module, other in imports() if within(module, users)]
    assert [pair for pair in used if within(pair[1], NUMERICS, "lifelinemap.")] == []
    reading = [pair for pair in used if within(pair[1], ["lifelinemap.io"]) and not within(pair[0], READERS)]
    assert [pair for pair in reading if not within(pair[1], PLAIN_IO, "lifelinemap.")] == []


def test_only_serve_report_and_prepare_reach_the_user_interface():
    interface = ("panel", "bokeh", "holoviews", "lifelinemap_app")
    reaching = {module for module, other in imports() if within(module, ["lifelinemap"]) and within(other, interface)}
    assert reaching == {"lifelinemap.cli.serve", "lifelinemap.cli.report", "lifelinemap.cli.prepare"}


def test_every_kernel_gets_the_cache_that_notices_what_it_calls():
    compiled = [module for module, path in MODULES.items() if b"\n@njit" in path.read_bytes()]
    assert len(compiled) > 20
    assert [module for module in compiled if (module, "lifelinemap.jit") not in imports()] == []


def test_help_imports_nothing_heavy():
    script = """
import contextlib, sys
from lifelinemap.cli import COMMANDS, main
for words in [[], *([name] for name in COMMANDS)]:
    with contextlib.suppress(SystemExit):
        main([*words, "--help"])
print(sorted({"numpy", "pandas", "scipy", "numba", "shapely", "panel"} & set(sys.modules)))
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, encoding="utf-8").stdout
    assert "--scenario" in printed
    assert printed.splitlines()[-1] == "[]"


def test_the_shell_defines_every_component_before_the_first_visitor():
    script = """
import param
from panel.custom import JSComponent
import lifelinemap_app.shell
from lifelinemap_app.page import ENTRIES
before = set(param.concrete_descendents(JSComponent))
for entry in ENTRIES.values():
    entry.page()
print(sorted(set(param.concrete_descendents(JSComponent)) - before), "MapFrame" in before)
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, encoding="utf-8").stdout
    assert printed.strip() == "[] True"
