import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import frameden
from benchmarks.chains.generality import noisy_signal
from benchmarks.quality.blur import psnr
from frameden.cli.main import main
from frameden.images import read_image

CLEAN, NOISY = noisy_signal("Doppler", 0)


def gain(noisy, image, clean=CLEAN):
    return psnr(clean, image) - psnr(clean, noisy)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return run


@pytest.mark.parametrize(
    ("estimator", "least"), {"refined": 10, "mmse": 8, "map": 4, "debiased": 5, "wiener": 3}.items()
)
def test_every_estimator_gains_with_no_spec(estimator, least):
    result = frameden.denoise(NOISY, estimator=estimator)
    assert result.image.shape == result.error.shape == NOISY.shape and result.spec.frame.levels == 6
    assert gain(NOISY, result.image) > least and result.warnings == ()


@pytest.mark.parametrize(
    "noise",
    [
        {"delta": 2},
        {"p": 1, "delta": 1500},
        {"step": 2},
        {"kind": "poisson"},
        {"sigma": 1, "gain": 0.2},
        {"kind": "speckle", "looks": 20},
        {"kind": "rician", "sigma": 3},
        {"sigma": 1, "impulses": 0.01, "impulse_values": [90]},
        {"sigma": 1, "grain": [{"width": 0.8}]},
    ],
    ids=str,
)
def test_every_law_gains(noise):
    clean = CLEAN + 20
    noisy = frameden.Spec(noise=noise).noise.model.simulate(clean[None, :, None], np.random.default_rng(0)).ravel()
    result = frameden.denoise(noisy, {"noise": noise, "sampler": {"max_iterations": 64}})
    assert gain(noisy, result.image, clean) > 3 and gain(noisy, result.mean, clean) > 1


def test_a_column_is_a_signal_too_and_so_is_one_of_any_length():
    options = {"sampler": "none", "error_bars": False}
    assert np.array_equal(
        frameden.denoise(NOISY[:, None], **options).image[:, 0], frameden.denoise(NOISY, **options).image
    )
    for length in (1, 2, 3, 17):
        assert np.isfinite(frameden.denoise(NOISY[:length], {"noise": {"sigma": 1}}).image).all()
    clean, noisy = (np.tile(one, 8) for one in (CLEAN, NOISY))
    tiled = frameden.denoise(noisy, {"tiles": {"size": 64, "budget": 4096}})
    assert gain(noisy, tiled.image, clean) > 9 and tiled.coverage.kind == "sample"


def test_a_signal_is_deblurred():
    clean, psf = noisy_signal("Bumps", 0)[0], np.hanning(15) / np.hanning(15).sum()
    noisy = np.random.default_rng(0).normal(np.convolve(clean, psf, "same"), 0.2)
    assert gain(noisy, frameden.deblur(noisy, psf).image, clean) > 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5\n2\n-3e-1\n", [1.5, 2, -0.3]),
        ("volts\r\n1.5\r\n\r\n2\r\n\r\n", [1.5, 2]),
        ("1,5\n0,25\n-3\n", [1.5, 0.25, -3]),
        ("0,5\n1,25\n2,3\n", [5, 25, 3]),
        ("time,counts\n0,5\n1,25\n2,3\n", [5, 25, 3]),
        ("\ufeffZeit;Wert\n0,1;1,5\n0,2;\n0,3;-2\n", [1.5, np.nan, -2]),
        ('t,y\n"0,1","1,5"\n"0,2",NA\n"0,3","2"\n', [1.5, np.nan, 2]),
        ("# made by a logger\ndate\tvalue\n2024-01-01\t3\n2024-01-02\tnan\n2024-01-03\t4\n", [3, np.nan, 4]),
        ("  0.0   1.5\n  1.0  -2.5\n  2.0   0.5\n", [1.5, -2.5, 0.5]),
        (",0\n0,1.5\n1,2.5\n2,0.5\n", [1.5, 2.5, 0.5]),
        ("1.5,2.5,0.5,4\n", [1.5, 2.5, 0.5, 4]),
        ('"t","y"\n"1","4"\n"2","3"\n"3","5"\n', [4, 3, 5]),
        ("y,time\nmV,s\n4,1\n3,2\n5,3\n", [4, 3, 5]),
        ("day,y\nMon,4\nTue,3\nTotal,7\n", [4, 3]),
        ("a,b\n3,1\n1,2\n2,0\n", [3, 1, 1, 2, 2, 0]),
        ("sep=;\nmodel;XY-1\ns;mV\n1;4;\n2;3;\n3;5;\n;;\n", [4, 3, 5]),
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, text, expected):
    (tmp_path / "a.csv").write_bytes(text.encode())
    assert read_image(tmp_path / "a.csv").planes.ravel() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a,b\n", "no column of samples"), ("1\n2\noops\n4\n5\n", "line 3 has 'oops'"), ("3 mV\n4 mV\n", "units")],
)
def test_a_table_that_cannot_be_read_names_the_cause(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(frameden.InputError, match=cause):
        read_image(tmp_path / "a.csv")


def test_a_table_comes_back_as_it_was_but_for_its_samples(cli):
    rows = [f"{index / 100 - 1:.2f};{value:.3f};ok".replace(".", ",") for index, value in enumerate(NOISY)]
    rows[7] = rows[7].split(";")[0] + ";;=lost"
    Path("in.csv").write_bytes("\r\n".join(["# Übung", "t;U;note", *rows, ""]).encode("utf-16"))
    cli("denoise in.csv --estimator mmse")
    lines = Path("in.denoised.csv").read_bytes().decode("utf-16").split("\r\n")
    assert lines[:2] == ["# Übung", "t;U;note"] and lines[9] == "-0,93;;'=lost" and "." not in lines[2]
    kept = np.arange(NOISY.size) != 7
    assert gain(NOISY[kept], read_image("in.denoised.csv").planes.ravel()[kept], CLEAN[kept]) > 8
    page = Path("in.denoised.report/report.html").read_text()
    assert (
        '<polyline class="band"' in page.partition('id="signal"')[2].partition("</section>")[0] and "<img" not in page
    )
    assert (
        Path("in.denoised.report/signal.csv").read_text().startswith("sample,channel,input,result,error,mean,std\n0,0,")
    )


def test_every_command_takes_a_signal(cli):
    np.save("clean.npy", CLEAN)
    cli("simulate clean.npy -o noisy.csv --set noise.sigma=1")
    assert "does not depend on the keys of frame" in cli("denoise noisy.csv -o out.npy --set frame.levels=4 --draws 2")
    cli("estimate-hyper noisy.csv -o hyper --set frame.kind=shifts")
    before, after = json.loads(cli("evaluate clean.npy noisy.csv out.npy --json"))
    assert np.load("out.npy").shape == CLEAN.shape and after["snr_db"] > before["snr_db"] + 9
    np.save("image.npy", np.eye(9))
    assert "only signals" in cli("denoise image.npy -o image.csv", status=1)


def test_a_folders_tables_are_inputs_only_if_it_has_no_images(cli):
    Path("in").mkdir()
    for name in "ab":
        np.savetxt(f"in/{name}.csv", NOISY[:64])
    assert "2 done" in cli("denoise in --no-report -j 1 --summary in/summary.csv")
    assert "2 done" in cli("denoise in --no-report -j 1")
    np.save("in/c.npy", NOISY[:64])
    assert "1 done" in cli("denoise in --no-report")


def test_uneven_times_get_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text("t,y\n0,4\n1,2\n2,5\n5,1\n6,3\n")
    assert "uneven, first at line 5" in read_image(tmp_path / "a.csv").warnings[0]
