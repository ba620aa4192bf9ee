import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile

import frameden
from frameden.cli.main import main
from frameden.pipeline import run


def report(name="noisy.denoised"):
    return json.loads(Path(f"{name}.report/report.json").read_text())


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_bare_command_works_and_its_spec_repeats_it(cli, folder):
    result = cli("denoise noisy.png --set sampler.max_iterations=16")
    assert result.stdout.startswith("noise: ") and "wrote noisy.denoised.png (refined" in result.stdout
    assert "\r" not in result.stderr
    assert report()["spec"]["noise"]["kind"] != "auto"
    cli("denoise noisy.png -c noisy.denoised.report/spec.yaml -o again/same.png")
    assert (folder / "again/same.png").read_bytes() == (folder / "noisy.denoised.png").read_bytes()
    assert report("again/same")["spec"] == report()["spec"]


def test_the_command_and_the_function_agree(cli, quick):
    cli("denoise noisy.png -c quick.yaml -o out.npy --dtype float64 --no-report")
    assert np.array_equal(np.load("out.npy"), frameden.denoise(iio.imread("noisy.png"), quick()).image)
    assert not Path("out.report").exists()


def test_flag_beats_set_beats_file(cli):
    cli("denoise noisy.png -c quick.yaml --estimator wiener --seed 5 --set sampler.seed=4 --set noise.sigma=9")
    spec = report()["spec"]
    assert (spec["sampler"]["seed"], spec["noise"]["sigma"], spec["sampler"]["chains"]) == (5, 9, 2)


def test_reference_metrics_are_those_of_the_written_file(cli):
    printed = cli("denoise noisy.png -c quick.yaml --reference clean.png").stdout
    metrics = report()["metrics"]
    noisy, result = json.loads(cli("evaluate clean.png noisy.png noisy.denoised.png --json").stdout)
    for name in ("snr_db", "psnr_db", "ssim"):
        assert (metrics["noisy"][name], metrics["result"][name]) == pytest.approx((noisy[name], result[name]))
    assert "mmse" in metrics and f"{result['psnr_db']:.2f}" in printed


def test_strength_smooths_more(cli):
    def change(strength):
        cli(f"denoise noisy.png -c quick.yaml --sampler none --no-report -o out.png --strength {strength}")
        return np.std(iio.imread("out.png") - iio.imread("noisy.png").astype(float))

    assert change(0.5) < change(1) < change(2)


def test_strict_gives_status_3_and_still_writes(cli, folder):
    line = "denoise noisy.png -c quick.yaml --estimator mmse --set sampler.psrf=1.00001 --quiet"
    result = cli(line, "--strict", status=3)
    assert "not converged" in result.stderr and not result.stdout
    assert report()["converged"] is False and (folder / "noisy.denoised.png").exists()
    cli(line)


@pytest.mark.parametrize(
    ("options", "warned"),
    [
        ("a.png", True),
        ("a.tif --dtype uint16", True),
        ("a.tif --dtype float32", False),
        ("a.png --dtype uint16", False),
    ],
)
def test_rounding_away_the_gain_is_warned_of(cli, scene, options, warned):
    iio.imwrite("dim.png", np.random.default_rng(0).poisson(scene(64, 64)[0] / 100).astype(np.uint8))
    printed = cli(f"denoise dim.png --no-report --set noise.kind=poisson -o {options}").stderr
    assert ("--dtype float32" in printed and " dB" in printed) == warned


def test_rounding_is_not_blamed_where_it_costs_little(cli):
    for line in ("noisy.png", "clean.png", "noisy.png --set noise.kind=quantized --set noise.step=1"):
        assert "--dtype" not in cli(f"denoise {line} --no-report").stderr, line


def test_rounding_that_shifts_the_mean_is_warned_of(cli):
    iio.imwrite("dim.png", np.random.default_rng(0).poisson(0.3, (64, 64)).astype(np.uint8))
    assert "shifts its mean by -" in cli("denoise dim.png --no-report --set noise.kind=poisson").stderr


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("absent.png", 1, "absent.png"),
        ("quick.yaml -o out.png", 1, "quick.yaml"),
        ("noisy.png --reference absent.png", 1, "absent.png"),
        ("noisy.png --reference small.tif", 1, "reference"),
        ("noisy.png -o clean.png/out.png", 1, "not a folder"),
        ("noisy.png -o blocked.png", 1, "blocked.report"),
        ("noisy.png -o .", 1, "--out-dir"),
        ("noisy.png -o noisy.png", 2, "overwrite"),
        ("noisy.png -o link.png", 2, "overwrite"),
        ("noisy.png -o clean.png --reference clean.png", 2, "overwrite"),
        ("noisy.png --out-dir .", 2, "overwrite"),
        ("noisy.png --summary noisy.png", 2, "overwrite"),
        ("noisy.png clean.png -o out.png", 2, "--out-dir"),
        ("noisy.png --set sampler.chain=3", 2, "chains"),
        ("noisy.png --set noise.kind=gaussian --set noise.sigma=[1,2]", 2, "channel"),
        ("noisy.png --set noise.kind=quantized --set sampler.noise_level=sampled", 2, "noise_level"),
        ("noisy.png --set frame.kind=undecimated --set sampler.moves=published", 2, "published"),
        ("noisy.png --sampler none --estimator mmse", 2, "needs the chains"),
        ("noisy.png --sampler none --estimator map", 2, "needs the chains"),
        ("noisy.png --sampler none --uncertainty", 2, "needs the chains"),
        ("noisy.png --sampler none --coefficients", 2, "from the chains"),
        ("noisy.png --no-report --coefficients", 2, "--no-report"),
        ("noisy.png --sampler gibs", 2, "gibs"),
        ("noisy.png --jobs 0", 2, "--jobs"),
        ("noisy.png --dtype complex", 2, "complex"),
        ("noisy.png --format doc", 2, "doc"),
    ],
)
def test_a_mistake_gets_one_line_before_any_sampling(cli, folder, monkeypatch, line, status, cause):
    monkeypatch.setattr(run, "run_chains", lambda *_: pytest.fail("sampling began"))
    tifffile.imwrite("small.tif", np.zeros((5, 5), np.uint8))
    (folder / "link.png").symlink_to("noisy.png")
    (folder / "blocked.report").touch()
    before = contents(folder)
    (message,) = cli(f"denoise {line}", status=status).stderr.splitlines()
    assert cause in message
    assert contents(folder) == before


@pytest.mark.parametrize("successes", range(4))
def test_a_full_disk_leaves_the_earlier_outputs_whole(cli, folder, monkeypatch, successes):
    line = "denoise noisy.png -c quick.yaml --estimator mmse"
    cli(line)
    before, allowed = contents(folder), [None] * successes

    def fsync(_descriptor):
        if not allowed:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        allowed.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    assert os.strerror(errno.ENOSPC) in cli(line, "--seed", "1", status=1).stderr
    assert contents(folder) == before


def test_a_misnamed_file_is_written_in_its_real_format(cli, folder):
    shutil.copy("noisy.png", "été 1.JPG")
    cli("denoise -c quick.yaml --estimator wiener --no-report", "été 1.JPG")
    assert (folder / "été 1.denoised.png").exists()


@pytest.mark.parametrize("command", ["", *main.commands])
def test_every_help_has_examples(cli, command):
    assert f"frameden {command}" in cli(f"{command} --help").stdout.partition("Examples:")[2]


def test_version(cli):
    assert cli("--version").stdout == f"frameden {frameden.__version__}\n"


def test_the_shell_completes_spec_keys(cli, monkeypatch):
    assert "_FRAMEDEN_COMPLETE=zsh_complete" in cli("completion zsh").stdout
    monkeypatch.setenv("_FRAMEDEN_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", "frameden denoise --set tiles.si")
    monkeypatch.setenv("COMP_CWORD", "3")
    assert cli("").stdout.strip() == "plain,tiles.size="


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("--set tiles.si", "-o nospace tiles.size="),
        ("--set noise.kind = g", "gaussian"),
        ("--set noise.clutter =", "true false"),
        ("--set noise.sigma = 3 --sampler ''", "gibbs mh none"),
        ("''", "-o default"),
    ],
)
def test_bash_offers_values_and_adds_no_space_after_a_key(cli, words, offered):
    Path("frameden").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m frameden "$@"')
    Path("frameden").chmod(0o755)
    typing = f"COMP_WORDS=(frameden denoise {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))"
    script = f'{cli("completion bash").stdout}compopt() {{ echo "$@"; }}; {typing}; _frameden_completion ./frameden'
    printed = subprocess.check_output(["bash", "-c", script + '; echo "${COMPREPLY[@]}"'], text=True)
    assert printed.split() == offered.split()


def test_a_terminal_shows_the_psrf_and_the_time_left(start):
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 120))
    options = "--estimator mmse --no-report --set sampler.min_iterations=300 --set sampler.max_iterations=300"
    start(f"denoise noisy.png -c quick.yaml {options}", stderr=terminal)
    os.close(terminal)
    shown = b""
    with os.fdopen(screen, "rb", buffering=0) as file:
        while b"PSRF" not in shown:
            shown += file.read(4096) or pytest.fail(f"only {shown} was shown")
    assert b"sampling" in shown and b" left" in shown
