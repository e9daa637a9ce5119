"""What docs/architecture.md says of the source."""

import ast
import re

from tests.support import ROOT

SOURCE = ROOT / "uavcb"
MODULES = [path for path in SOURCE.rglob("*.py") if path.stem != "__init__"]


def test_the_page_names_every_module_and_no_other():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(?:uavcb/|([\w/]+/))` \|[^|]*\| ([^|]*) \|$", page, re.MULTILINE)
    named = {f"{folder}{name}.py" for folder, names in rows for name in names.split(", ")}
    assert named == {path.relative_to(SOURCE).as_posix() for path in MODULES}


def asks_for_the_link_model(node):
    if isinstance(node, ast.Attribute):
        return node.attr == "rays" or ast.unparse(node).endswith("radio.model")
    return isinstance(node, ast.Call) and bool(re.match(r"isinstance\(.*Links", ast.unparse(node)))


def test_at_most_four_files_above_the_model_ask_which_link_model_it_is():
    above = [p for p in MODULES if p.relative_to(SOURCE).parts[0] not in ("model", "scenario")]
    trees = {path: ast.parse(path.read_text(encoding="utf-8")) for path in above}
    asking = [p for p, tree in trees.items() if any(map(asks_for_the_link_model, ast.walk(tree)))]
    assert 1 <= len(asking) <= 4, asking
