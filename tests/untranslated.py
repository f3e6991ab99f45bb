"""Find users' words that lack a Japanese entry: `python tests/untranslated.py [PATH ...]`."""

import ast
import json
import sys
from pathlib import Path

TOP = Path(__file__).resolve().parents[1]
SOURCES = [TOP / "src", TOP / "apps"]


def catalogues():
    return {p.name: json.loads(p.read_text(encoding="utf-8")) for p in (TOP / "assets/translations/ja").glob("*.json")}


def worded_calls(paths):
    """(place, first argument) of every call that takes a template."""
    for path in paths:
        for file in [path] if path.is_file() else sorted(path.rglob("*.py")):
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                name = getattr(getattr(node, "func", None), "id", None)
                if isinstance(node, ast.Call) and name in ("t", "Message", "InputError") and node.args:
                    yield f"{file}:{node.lineno}", node.args[0]


def templates(paths):
    found = {}
    for place, argument in worded_calls(paths):
        for option in [argument.body, argument.orelse] if isinstance(argument, ast.IfExp) else [argument]:
            if isinstance(option, ast.Constant):
                found[option.value] = place
    return found


def built_at_run_time(paths):
    """Templates that are pieced together, which no catalogue can match and users' braces can break."""
    return [place for place, argument in worded_calls(paths) if isinstance(argument, ast.JoinedStr | ast.BinOp)]


def untranslated(paths):
    known = {template for entries in catalogues().values() for template in entries}
    return [template for template in templates(paths) if template not in known]


if __name__ == "__main__":
    chosen = [Path(word) for word in sys.argv[1:]] or SOURCES
    print(json.dumps(dict.fromkeys(untranslated(chosen), ""), indent=1, ensure_ascii=False))
    for place in built_at_run_time(chosen):
        print(f"{place}: the template is not a literal", file=sys.stderr)
