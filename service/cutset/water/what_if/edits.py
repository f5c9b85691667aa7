"""The changes that a what-if can make. Each is a command and a GraphQL input as well."""

from pydantic import Field

from cutset.edits import Edit as Edit


class AddValve(Edit):
    """Puts a valve at one end of a link, or along a pipe."""

    link: str = Field(description="The link.")
    node: str | None = Field(None, description="The node at the end of the link where the valve goes.")
    id: str | None = Field(None, min_length=1, description="The new valve's id. Default: LINK@NODE.")
    along_m: float | None = Field(None, ge=0, description="How far from the pipe's start, in place of an end.")


class RemoveValve(Edit):
    """Takes a valve out, leaving its link open."""

    id: str = Field(description="The valve.")


class MoveValve(Edit):
    """Moves a valve to one end of a link, or along a pipe. That settles any doubt about it."""

    id: str = Field(description="The valve.")
    link: str = Field(description="The link.")
    node: str | None = Field(None, description="The node at the end of the link where the valve goes.")
    along_m: float | None = Field(None, ge=0, description="How far from the pipe's start, in place of an end.")


class SetValve(Edit):
    """Changes a valve's position or condition."""

    id: str = Field(description="The valve.")
    normally_closed: bool | None = Field(None, description="Whether it stands closed.")
    broken: bool | None = Field(None, description="Whether it is known not to turn.")
    failure_probability: float | None = Field(None, ge=0, le=1, description="The chance that it fails to close.")
    may_not_isolate: bool | None = Field(None, description="Whether its type is unknown, so that it is not relied on.")


class AddPipe(Edit):
    """Lays a new pipe between two nodes, with a valve at each end."""

    id: str = Field(min_length=1, description="The new pipe's id.")
    from_node: str = Field(description="The node where it starts.")
    to_node: str = Field(description="The node where it ends.")
    length_m: float = Field(gt=0, description="Its length.")
    diameter_mm: float = Field(gt=0, description="Its diameter.")
    roughness: float | None = Field(
        None, gt=0, description="Its roughness. Default: the median of the network's pipes."
    )
    material: str | None = Field(None, description="Its material.")
    valves: bool = Field(True, description="Whether it gets the valves. Without them it joins two segments.")


class TwinPipe(Edit):
    """Lays a new, equal pipe beside one, with valves in the same places."""

    id: str = Field(description="The pipe.")
    twin_id: str | None = Field(None, min_length=1, description="The new pipe's id. Default: ID-twin.")


class ResizePipe(Edit):
    """Changes a pipe's diameter."""

    id: str = Field(description="The pipe.")
    diameter_mm: float = Field(gt=0, description="Its new diameter.")


class ReplacePipe(Edit):
    """Renews a pipe: its age is 0, and its recorded break rate and leaks are gone."""

    id: str = Field(description="The pipe.")
    diameter_mm: float | None = Field(None, gt=0, description="The new pipe's diameter. Default: as before.")
    roughness: float | None = Field(None, gt=0, description="The new pipe's roughness. Default: as before.")
    material: str | None = Field(None, description="The new pipe's material. Default: as before.")
    install_year: int | None = Field(
        None, ge=1600, le=2300, description="The year in which it is laid. Default: this year."
    )


class SetSensor(Edit):
    """Marks a junction as having a water quality sensor, or not."""

    node: str = Field(description="The junction.")
    present: bool = Field(True, description="Whether the junction has a sensor.")


class SetRequiredPressure(Edit):
    """Gives a junction a required pressure of its own, as for a tall building, or takes it away."""

    node: str = Field(description="The junction.")
    required_pressure_m: float | None = Field(
        None, gt=0, le=1000, description="From this pressure on, it gets all its demand. Default: that of each run."
    )


EDITS: dict[str, type[Edit]] = {
    "add_valve": AddValve,
    "remove_valve": RemoveValve,
    "move_valve": MoveValve,
    "set_valve": SetValve,
    "add_pipe": AddPipe,
    "twin_pipe": TwinPipe,
    "resize_pipe": ResizePipe,
    "replace_pipe": ReplacePipe,
    "set_sensor": SetSensor,
    "set_required_pressure": SetRequiredPressure,
}
