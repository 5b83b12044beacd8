"""Saved fits come back whole, or not at all."""

import hashlib
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayes_srgm as bs
from bayes_srgm.models.base import CLASSES

DATED = bs.FailureTimes(
    [1, 3, 3, 8, 20], 25, name="시험 é", unit="days", origin=datetime(2020, 1, 1, tzinfo=UTC)
)
COUNTS = bs.FailureCounts([9, 0, 4, 1], [1, 1.5, 4, 9], note="from the tracker")
HIERARCHICAL = bs.GoelOkumotoImperfect(
    N=bs.Poisson(bs.Gamma(6, 1 / 3)), phi=bs.Gamma(1, bs.Gamma(10, 1)), z=0.7
)


def small(model="jm", data=DATED, **options):
    return bs.fit(model, data, draws=20, chains=2, seed=1, **options)


@pytest.fixture
def saved(tmp_path):
    small().save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


@pytest.mark.parametrize(
    ("model", "data", "options"),
    [
        ("jm", DATED, {}),
        ("jm", DATED, {"engine": "gibbs", "log_likelihood": False}),
        (HIERARCHICAL, DATED, {}),
        (bs.JelinskiMoranda(N=7, phi=0.1), DATED, {}),
        (bs.Overdispersed(bs.WeibullNHPP(shape=1.5)), COUNTS, {}),
        (bs.PolynomialHazard(beta1=0, beta2=None), COUNTS, {}),
    ],
)
def test_a_fit_comes_back_whole(tmp_path, model, data, options):
    fit = small(model, data, **options)
    fit.save(tmp_path / "fit.nc")
    bs.load(tmp_path / "fit.nc").save(str(tmp_path / "again.nc"))
    back = bs.load(str(tmp_path / "again.nc"))
    for name in ("model", "data", "engine", "seed", "tune", "defaults", "log_evidence", "error"):
        assert getattr(back, name) == getattr(fit, name)
    for label in ("name", "unit", "origin", "note"):
        assert getattr(back.data, label) == getattr(data, label)
    assert back.idata.identical(fit.idata)
    assert repr(back) == repr(fit)


def test_a_loaded_fit_gives_the_same_simulated_answers_once_its_file_is_gone(saved):
    back = bs.load(saved)
    saved.unlink()
    assert back.forecast([5, 50]).draws.equals(small().forecast([5, 50]).draws)
    assert back.idata.identical(small().idata)


@pytest.mark.parametrize("python", ["3.11", "3.12"])
def test_format_1_from_either_python_still_opens(python):
    fit = bs.load(Path(__file__).parent / "saved" / f"format1_python{python}.nc")
    assert fit.model == HIERARCHICAL
    assert (fit.data, fit.data.name, fit.data.origin) == (DATED, DATED.name, DATED.origin)
    assert (fit.engine, fit.seed, fit.shape) == ("exact", 1, (2, 20))
    assert list(fit.draws) == ["N", "phi", "theta", "delta"]
    assert fit.log_evidence == pytest.approx(-14.110516, abs=1e-6)
    hazard = fit.draws["phi"] * np.maximum(fit.draws["N"] - 3.5, 0)
    assert fit.survival(2).mean == pytest.approx(np.exp(-2 * hazard).mean())


def test_a_drifting_fit_from_format_1_keeps_its_draws_and_answers_as_a_new_fit_does(tmp_path):
    old = bs.load(Path(__file__).parent / "saved" / "format1_drifting.nc")
    old.save(tmp_path / "again.nc")
    new = bs.fit(old.model, old.data, draws=250, chains=2, seed=1)
    for fit in (old, bs.load(tmp_path / "again.nc")):
        assert fit.draws["omega"].mean() == pytest.approx(306.752511)
        assert fit.log_evidence == pytest.approx(-74.426079)
        assert "The answers come from a new fit" in repr(fit)
        assert fit.forecast(5).draws.equals(new.forecast(5).draws)
        assert bs.sensitivity(fit) == bs.sensitivity(new)
        assert fit.replicate(pointwise=True)["posterior"]["omega"].mean() < 200
    assert not new.notes


def test_other_netcdf_readers_open_the_file(saved):
    with xr.open_datatree(saved, engine="h5netcdf") as tree:
        assert tree["posterior"].dataset.identical(small().idata["posterior"].dataset)


def test_a_model_of_ones_own_must_be_defined_first(tmp_path):
    class Quadratic(bs.NHPP):
        a: bs.Param = bs.positive(time=-2)

        def mean_value(self, t):
            return self.a * t**2

        def log_intensity(self, t):
            return bs.ops.log(2 * self.a * t)

    try:
        small(Quadratic()).save(tmp_path / "own.nc")
        assert isinstance(bs.load(tmp_path / "own.nc").model, Quadratic)
    finally:
        del CLASSES["own.Quadratic"]
    with pytest.raises(bs.ModelError, match="'Quadratic' is not defined"):
        bs.load(tmp_path / "own.nc")


def test_any_changed_byte_is_noticed(saved):
    whole = saved.read_bytes()
    for place in [*range(0, len(whole), 211), *range(len(whole) - 100, len(whole))]:
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 0x5A]) + whole[place + 1 :])
        with pytest.raises(bs.DataError, match=r"damaged|not a saved fit"):
            bs.load(saved)


@pytest.mark.parametrize("kept", [0, 8, 5000, -1])
def test_a_file_cut_short_is_refused(saved, kept):
    saved.write_bytes(saved.read_bytes()[:kept])
    with pytest.raises(bs.DataError, match="cut short"):
        bs.load(saved)


def test_other_files_are_refused(tmp_path):
    small().idata.to_netcdf(tmp_path / "plain.nc", engine="h5netcdf")
    for name, message in {"plain.nc": "not a saved fit", "none.nc": "cannot open"}.items():
        with pytest.raises(bs.DataError, match=message):
            bs.load(tmp_path / name)
    with pytest.raises(bs.DataError, match="cannot open"):
        bs.load(tmp_path)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    digest = hashlib.sha256(b"anything").hexdigest()
    (tmp_path / "new.nc").write_bytes(f"anything\nbayes_srgm format 4 sha256 {digest}\n".encode())
    with pytest.raises(bs.DataError, match=r"version 4.*Upgrade"):
        bs.load(tmp_path / "new.nc")


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), bs.DataError)],
)
def test_an_interrupted_save_leaves_the_old_file_and_nothing_else(
    saved, monkeypatch, failure, raised
):
    def half_written(descriptor):
        raise failure

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", half_written)
    with pytest.raises(raised):
        small("go-nhpp").save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


FULL_DISK = """
import resource, sys
from bayes_srgm.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))
sys.exit(main(["fit", "ntds", "-m", "go-nhpp", "-o", "fit.nc"]))
"""


@pytest.mark.slow
def test_a_full_disk_is_a_plain_error_and_leaves_nothing(tmp_path):
    pytest.importorskip("resource")
    command = [sys.executable, "-B", "-c", FULL_DISK]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    _, *complaints = done.stderr.splitlines()
    assert (done.returncode, len(complaints), list(tmp_path.iterdir())) == (2, 1, []), done.stderr
    assert complaints[0].endswith("Make room, or choose another disk.")


def test_saving_into_a_missing_folder_is_a_plain_error(tmp_path):
    with pytest.raises(bs.DataError, match="cannot write"):
        small().save(tmp_path / "none" / "fit.nc")
