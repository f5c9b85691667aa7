"""What a user says about a layer or a table after an inspection, in place of what was recognised."""

from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict, Field

IGNORED = "ignored"
"""The role of a layer that is not read."""
CORRECTED = "a correction says so"
"""The reason for such a role."""
UNREAD = "unread"
"""The use of a column that is not read."""


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class ValueCorrection(_Strict):
    """What one value of a column of states or kinds means."""

    text: str = Field(description="The value, as the file has it.")
    meaning: str = Field(description="One of the column's `meanings`.")


class ColumnCorrection(_Strict):
    """What a column of a water network's layer gives."""

    name: str = Field(description="Its heading.")
    use: str = Field(description="One of the layer's `uses`.")
    unit: str | None = Field(None, description="One of the column's `units`.")
    values: tuple[ValueCorrection, ...] = Field((), description="The meanings of some of its values.")


class Correction(_Strict):
    """How to read one layer or table, in place of what was recognised."""

    place: str = Field(description="The layer or the table, as an inspection names its `place`.")
    role: str | None = Field(None, description="One of its `roles`. Default: as recognised.")
    columns: tuple[ColumnCorrection, ...] = Field((), description="What some of its columns give.")


class Corrections:
    """The corrections of one load. It notes which of them were asked for."""

    def __init__(self, corrections: Sequence[Correction] = ()) -> None:
        self._by_place = {correction.place: correction for correction in corrections}
        self._found: set[str] = set()

    def of(self, place: str) -> Correction:
        """Return the correction of a layer or a file, which is empty if it has none."""
        self._found.add(place)
        return self._by_place.get(place, Correction(place=place))

    @property
    def unmatched(self) -> list[str]:
        """The places that no layer or file has had."""
        return [place for place in self._by_place if place not in self._found]
