"""The example files never take the place of a user's own."""

import pytest

from cutset.demo.tutorial_files import write_tutorial_files
from cutset_loaders.errors import InputError


def test_a_file_of_the_same_name_is_kept_and_nothing_is_written(tmp_path):
    (tmp_path / "Net3.inp").write_text("mine")
    with pytest.raises(InputError, match=r"Net3\.inp exists already"):
        write_tutorial_files(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"Net3.inp": "mine"}


@pytest.mark.parametrize(("target", "cause"), [("notes", "is a file"), ("notes/inside", "cannot be written")])
def test_a_place_that_cannot_be_a_folder_is_named(tmp_path, target, cause):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match=f"{target}.* {cause}"):
        write_tutorial_files(tmp_path / target)
