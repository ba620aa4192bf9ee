import subprocess
import sys

import pytest

from frameden.errors import SpecError
from frameden.spec.document import parse_document


def test_merge_keys():
    text = "a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}\nd: {<<: *a, y: 4}"
    document = parse_document(text, "spec")
    assert (document["c"], document["d"]) == ({"x": "3", "y": "1", "z": "2"}, {"x": "1", "y": "4"})
    with pytest.raises(SpecError, match="line 2: << takes a mapping"):
        parse_document("a: 1\n<<: 5", "spec")


def test_a_million_carriage_returns_do_not_hang():
    """In quadratic time this takes many minutes."""
    code = r"from frameden.spec.document import *; print(parse_document('\r' * 10**6 + 'a: 1', 'spec')['a'].place)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=120) == "spec, line 1000001\n"
