"""The README's run, and the examples on the Start and Tasks pages, work as they are printed."""

import re

import pytest

from benchmarks.manual import ROOT, examples, run_page

README = ROOT / "README.md"
PAGES = sorted([*ROOT.glob("docs/start/*.md"), *ROOT.glob("docs/tasks/*.md")])
NUMBER = r"\d+(?:\.\d+)?"


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """frameden respects this limit, so a batch starts no pool of processes beside the other tests."""
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_on_a_page_run(page, tmp_path):
    if any("dask scheduler" in code for _, code in examples(page)):
        pytest.importorskip("distributed")
    assert examples(page)
    assert "Traceback" not in run_page(page, tmp_path)


def test_the_readme_shows_what_its_run_prints(tmp_path):
    shown = re.search(r"(?s)```text\n(.*?)```", README.read_text("utf-8"))[1]
    printed = run_page(README, tmp_path)
    # The chains' figures depend on the processor. The noise and the prediction hardly do.
    assert re.sub(NUMBER, "#", printed) == re.sub(NUMBER, "#", shown)
    assert steady_figures(printed) == pytest.approx(steady_figures(shown), rel=0.02)


def steady_figures(output):
    return [float(number) for number in re.findall(NUMBER, "".join(re.findall(r"(?m)^(?:noise|predicted):.*", output)))]


@pytest.mark.parametrize("block", ["sh\nfalse | cat\ntrue", "python\nraise SystemExit(3)"])
def test_a_broken_example_fails_unless_it_is_marked(block, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"<!-- not run: it is broken -->\n```{block}\n```\n")
    assert examples(page) == []
    page.write_text(f"```{block}\n```\n")
    with pytest.raises(RuntimeError, match="ended with status"):
        run_page(page, tmp_path)
