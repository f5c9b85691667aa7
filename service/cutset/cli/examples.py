"""`cutset examples`: the files that the tutorials use."""

from pathlib import Path
from typing import Annotated

import typer

from cutset.demo.tutorial_files import contents_text, write_tutorial_files


def examples(folder: Annotated[Path, typer.Argument(help="The folder to write to. It is made if need be.")]) -> None:
    """Write the example files that the tutorials use."""
    write_tutorial_files(folder)
    print(f"Wrote these to the folder {folder}:")
    print(contents_text(), end="")
