"""What the package's modules import, read from their source."""

import ast
from importlib.util import resolve_name
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]


def source_modules():
    """Each module's dotted name, with its path."""
    paths = sorted((CHECKOUT / "rnp_ros").rglob("*.py"))
    return {".".join(path.relative_to(CHECKOUT).with_suffix("").parts): path for path in paths}


def imports(module, source):
    """The absolute names that a module imports anywhere, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from (f"{base}.{alias.name}" for alias in node.names)


def all_imports():
    """Every (importing module, imported name) in the package."""
    return [
        (module, name)
        for module, path in source_modules().items()
        for name in imports(module, path.read_text(encoding="utf-8"))
    ]
