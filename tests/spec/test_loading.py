"""Specs as people save and type them."""

import codecs
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from frameden.errors import SpecError
from frameden.spec.fields import all_keys, key_name
from frameden.spec.loading import dump_spec, load_spec, spec_from_mapping, spec_to_mapping
from frameden.spec.model import Spec

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=100)
CLEAN = """\
# Expérience 1
frame:
  levels: 2
  bases:
    - {wavelet: db4}
    - {wavelet: db2, shift: 1}
noise:
  kind: ball
  p: inf
  delta: 0.0001
sampler:
  method: none
  max_iterations: 20000
  seed: 10
"""
EXPECTED = Spec.model_validate(
    {
        "frame": {"levels": 2, "bases": [{"wavelet": "db4"}, {"wavelet": "db2", "shift": 1}]},
        "noise": {"kind": "ball", "p": math.inf, "delta": 1e-4},
        "sampler": {"method": "none", "max_iterations": 20000, "seed": 10},
    }
)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("specs") / "run.yaml"

    def run(content, *overrides):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_spec(path, *overrides)

    return run


def refusal(action, *arguments):
    with pytest.raises(SpecError) as caught:
        action(*arguments)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "cp1252"),
    ],
)
def test_encodings_and_line_ends(load, mark, encoding, newline):
    assert load(mark + CLEAN.replace("\n", newline).encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (CLEAN, CLEAN.upper()),
        (CLEAN, CLEAN.title()),
        (CLEAN, f"---\n{CLEAN}...\n"),
        (CLEAN, json.dumps(spec_to_mapping(EXPECTED), indent="\t")),
        ("db4", "\uff44\uff42\uff14"),
        *(("inf", spelling) for spelling in (".inf", "+.Inf", "Infinity", '"inf"', "\u221e")),
        *(("0.0001", spelling) for spelling in ("1e-4", "1E-04", '"0.0001"', ".0001", "1e\u22124")),
        *(("20000", spelling) for spelling in ('"20000"', "2e4", "20000.0", "20_000")),
        ("seed: 10", "seed: 010"),
        ("seed: 10", "seed:\t10\t# a tab that does not indent"),
        ("seed: 10", "seed: 10\n  chains:\n  psrf: null"),
        ("max_iterations", "max-iterations"),
        ("kind: ball", "kind:\xa0\u201cball\u201d"),
    ],
)
def test_spellings(load, old, new):
    assert load(CLEAN.replace(old, new)) == EXPECTED


@pytest.mark.parametrize(
    "content", [b"", b"\n  \n", b"# nothing\n", b"---\n", b"{}", b"frame:\nnoise:\n", codecs.BOM_UTF8]
)
def test_no_content_gives_the_defaults(load, content):
    assert load(content) == Spec()


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("noise:\n  delta: 1\n  delta: 2", 3, "duplicate key 'delta'"),
        ("noise:\n  delta: 1\n  Delta: 2", 3, "duplicate key 'noise.delta'"),
        ("noise: {}\nestimator: map\nnoise: {}", 3, "duplicate key 'noise'"),
        ("noise:\r\n\tdelta: 1", 2, "indented with a tab"),
        ("noise:\n  kind: ball\n  delta: 1,5", 3, "decimal comma"),
        ("noise: {kind: ball, delta: 1,5}", 1, "decimal comma"),
        ("noise:\n  sigma: [1,5, 2,5, 3,5]", 2, "decimal comma"),
        ("noise:\n  detla: 3", 2, "unknown key 'noise.detla'; did you mean noise.delta?"),
        ("\nchains: 3", 2, "did you mean sampler.chains?"),
        ("frame:\n  bases:\n    - wavlet: db2", 3, "did you mean frame.bases[0].wavelet?"),
        ("frame:\n  xyzzy: 3", 2, "frame takes kind, levels"),
        ("noise.delta: 3", 1, "indent a key under its section"),
        ("noise:\n  kind: quantised", 2, "did you mean quantized?"),
        ("noise:\n  p: 0.5", 2, "noise.p must be at least 1, not 0.5"),
        ("noise:\n  p: nan", 2, "noise.p must be a number, not 'nan'"),
        ("noise:\n  sigma:\n    - 1\n    - much", 4, "noise.sigma[1] must be a number, not 'much'"),
        ("frame:\n  levels: 2.5", 2, "must be a whole number"),
        ("frame:\n  levels: yes", 2, "must be a whole number"),
        ("frame:\n  levels: [2]", 2, "not a list"),
        ("frame:\n  bases: []", 2, "the length of frame.bases must be at least 1"),
        ("frame:\n  bases:\n    - {}\n    - wavelet: dbb4", 4, "frame.bases[1].wavelet: unknown wavelet 'dbb4'"),
        ("\nframe:\n  kind: undecimated\n  bases: [{}, {}]", 2, "frame: an undecimated frame takes one entry"),
        ("sampler: mh", 1, "sampler must be a group of `key: value` entries (method,"),
        ("version: 2", 1, "version must be 1"),
        ("noise:\n  kind: ball\n    delta: 3", 3, "check the indentation"),
        ("estimator: *absent", 1, "alias"),
        ("frame: " + "[" * 100_000, 1, "nested at most 16 deep"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_named_with_its_line(load, content, line, cause):
    message = refusal(load, content)
    assert f"run.yaml, line {line}: " in message
    assert cause in message


def test_files_that_are_no_spec(load, tmp_path):
    aliases = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
    assert "at most 20,000 values" in refusal(load, aliases)
    assert "at most 1 MiB" in refusal(load, "#" * (2**20 + 1))
    assert "not a YAML text file" in refusal(load, b"\x89PNG\r\n\x1a\n\0\0")
    assert "one YAML document" in refusal(load, "estimator: map\n---\nestimator: mmse")
    assert "not a list" in refusal(load, "- estimator: map")
    assert "No such file" in refusal(load_spec, tmp_path / "absent.yaml")


def test_flags_override_settings_which_override_the_file(load):
    overrides = [
        "sampler.seed=1",
        "Noise.Delta=[1, 2e1]",
        "frame.bases[1].shift=3",
        "sampler={chains: 8}",
        "frame.levels=",
    ]
    spec = load(CLEAN, overrides, {"sampler.seed": 2, "sampler.method": None})
    assert (spec.sampler.seed, spec.sampler.chains, spec.sampler.method) == (2, 8, "none")
    assert spec.noise.delta == (1.0, 20.0)
    assert [(basis.wavelet, basis.shift) for basis in spec.frame.bases] == [("db4", 0), ("db2", 3)]
    assert spec.frame.levels == Spec().frame.levels


def test_defaults_that_depend_on_other_keys_follow_the_settings(load):
    assert len(load("frame: {kind: union}", ["frame.kind=undecimated"]).frame.bases) == 1
    (basis,) = load_spec(None, ["frame.kind=undecimated", "frame.bases.0.wavelet=sym4"]).frame.bases
    assert basis.wavelet == "sym4"


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("noise.delta", "--set takes KEY=VALUE"),
        (".=3", "--set takes KEY=VALUE"),
        ("noise.delat=3", "--set: unknown key 'noise.delat'; did you mean noise.delta?"),
        ("noise.delta=1,5", "decimal comma"),
        ("sampler.chains=1", "--set: sampler.chains must be at least 2, not 1"),
        ("frame.bases.9.shift=1", "an index from 0 to 2"),
        ("frame.levels.deep=1", "frame.levels is a single value"),
        ("noise.delta=[1", "--set: not valid YAML"),
    ],
)
def test_a_wrong_setting(load, setting, cause):
    assert cause in refusal(load, CLEAN, [setting])


def test_a_wrong_flag_is_not_blamed_on_the_file(load):
    assert refusal(load, CLEAN, [], {"sampler.seed": -1}) == "sampler.seed must be at least 0, not -1"


def test_the_manual_lists_exactly_the_keys_there_are(load):
    manual = (Path(__file__).parents[2] / "docs" / "reference" / "spec.md").read_text("utf-8")
    tables = manual[manual.index("## Keys") : manual.index("## How a spec is read")]
    listed = re.findall(r"`(.+?)`", "".join(re.findall(r"(?m)^\| `[^|]+", tables))) + re.findall(r"### (\w+)", tables)
    assert set(listed) == {key_name(key) for key in all_keys(Spec)}
    assert load(re.search(r"(?s)```yaml(.*?)```", manual)[1]).noise.delta == 30


def test_python_values():
    spec = spec_from_mapping({"frame": EXPECTED.frame, "noise": {"kind": "ball", "delta": np.array([1.5, 2.0])}})
    assert (spec.frame, spec.noise.delta) == (EXPECTED.frame, (1.5, 2.0))
    assert "must be a whole number" in refusal(spec_from_mapping, {"sampler": {"seed": True}})


LEVELS = st.floats(1e-30, 1e30) | st.lists(st.floats(1e-30, 1e30), min_size=2, max_size=5)
BASES = st.fixed_dictionaries({"wavelet": st.sampled_from(["haar", "db4", "sym4"]), "shift": st.integers(-9, 9)})
SPECS = st.fixed_dictionaries(
    {},
    optional={
        "frame": st.fixed_dictionaries(
            {}, optional={"levels": st.integers(1, 9), "bases": st.lists(BASES, min_size=1)}
        ),
        "noise": st.fixed_dictionaries({"kind": st.just("ball"), "p": st.floats(min_value=1), "delta": LEVELS})
        | st.fixed_dictionaries({"kind": st.just("gaussian")}, optional={"sigma": LEVELS}),
        "sampler": st.fixed_dictionaries({"seed": st.integers(0, 2**70), "method": st.sampled_from(["mh", "none"])}),
    },
).map(Spec.model_validate)


@SEEDED
@given(SPECS)
def test_any_spec_survives_yaml_and_strict_json(load, spec):
    assert load(dump_spec(spec)) == spec
    assert spec_from_mapping(json.loads(json.dumps(spec_to_mapping(spec), allow_nan=False))) == spec


@SEEDED
@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text(" \t\n:,-.[]{}&*!|>?#'\"\\%@09e\0é", max_size=6))
def test_any_slip_of_the_keyboard_gives_a_spec_or_one_line(load, position, removed, typed):
    try:
        spec = load(CLEAN[:position] + typed + CLEAN[position + removed :])
    except SpecError as error:
        assert "run.yaml" in str(error) and "\n" not in str(error)
    else:
        assert load(dump_spec(spec)) == spec
