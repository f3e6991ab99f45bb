"""Find users' words that lack a Japanese entry: `python tests/untranslated.py [PATH ...]`."""

import ast
import json
import sys
from functools import cache
from pathlib import Path

TOP = Path(__file__).resolve().parents[1]
SOURCES = [TOP / "src", TOP / "apps"]


def catalogues():
    return {p.name: json.loads(p.read_text(encoding="utf-8")) for p in (TOP / "assets/translations/ja").glob("*.json")}


def worded_calls(paths):
    """(place, first argument) of every call that takes a template."""
    for path in paths:
        for file in [path] if path.is_file() else sorted(path.rglob("*.py")):
            yield from calls_in(file)


@cache
def calls_in(file):
    calls = (node for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))) if isinstance(node, ast.Call))
    worded = (call for call in calls if getattr(call.func, "id", None) in ("t", "Message", "InputError") and call.args)
    return [(f"{file}:{call.lineno}", call.args[0]) for call in worded]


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
