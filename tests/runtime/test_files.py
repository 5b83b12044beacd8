"""Writing that loses nothing."""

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
