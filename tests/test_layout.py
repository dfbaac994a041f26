import ast
from collections import Counter
from pathlib import Path

import nlfk_fast

PACKAGE = Path(nlfk_fast.__file__).parent


def test_no_class_name_means_two_things():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_each_folder_of_tests_is_named_after_a_package():
    folders = {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")} - {"validation"}
    assert [name for name in folders if not (PACKAGE / name).is_dir()] == []
