"""Writing that loses nothing."""

import os
import signal
import subprocess
import sys

import pytest

import bayes_srgm as bs
from bayes_srgm.cli.options import check_file
from bayes_srgm.runtime.files import replacing


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    target = tmp_path / "out.txt"
    with replacing(target) as draft:
        draft.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(target) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(bs.DataError, match="folder that exists"), replacing(tmp_path / "a" / "b"):
        pass


def test_the_input_is_never_the_output(tmp_path):
    (source := tmp_path / "in.csv").write_text("1")
    (link := tmp_path / "link.csv").symlink_to(source)
    check_file(tmp_path / "new.csv", source)
    with pytest.raises(bs.DataError, match="is the input file"):
        check_file(link, source)


@pytest.mark.skipif(os.name != "posix", reason="needs termination signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_termination_signal_during_a_write_leaves_no_draft(name, tmp_path):
    code = (
        f"import os, signal, time; from {replacing.__module__} import replacing\n"
        f"signal.signal(signal.{name}, signal.SIG_DFL)\n"
        f"with replacing('out.txt'): os.kill(os.getpid(), signal.{name}); time.sleep(60)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (-getattr(signal, name), [])


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN, print])
def test_a_write_leaves_the_programs_own_signal_handler(handler, tmp_path):
    before = signal.signal(signal.SIGTERM, handler)
    with replacing(tmp_path / "out.txt"):
        during = signal.getsignal(signal.SIGTERM)
    assert signal.signal(signal.SIGTERM, before) == handler
    assert (during == handler) == (handler != signal.SIG_DFL)
