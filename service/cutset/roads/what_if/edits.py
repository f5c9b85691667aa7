"""The changes that a what-if can make to roads. Each is a command and a GraphQL input as well."""

from pydantic import Field

from cutset.edits import Edit


class CloseRoad(Edit):
    """Takes a road out of the network."""

    id: str = Field(description="The road. The id of a split road means all its pieces.")


class AddRoad(Edit):
    """Builds a straight road between two intersections or places."""

    id: str = Field(min_length=1, description="The new road's id.")
    from_node: str = Field(description="The intersection or place where it starts.")
    to_node: str = Field(description="The intersection or place where it ends.")
    length_m: float = Field(gt=0, description="Its length.")
    speed_kmh: float = Field(gt=0, le=400, description="Its speed without traffic.")
    capacity: float | None = Field(None, gt=0, description="Its capacity in each direction. Default: assumed.")
    one_way: bool = Field(False, description="Whether traffic goes only from start to end.")
    susceptibility: float | None = Field(None, ge=0, le=1, description="How prone it is to landslides.")


class SetRoad(Edit):
    """Changes a road's speed, capacity or susceptibility, in both directions."""

    id: str = Field(description="The road. The id of a split road means all its pieces.")
    speed_kmh: float | None = Field(None, gt=0, le=400, description="Its speed without traffic.")
    capacity: float | None = Field(None, gt=0, description="Its capacity in each direction.")
    susceptibility: float | None = Field(None, ge=0, le=1, description="How prone it is to landslides.")


class ReinforceRoad(Edit):
    """Lowers a road's susceptibility to landslides."""

    id: str = Field(description="The road. The id of a split road means all its pieces.")
    reduction: float = Field(0.8, gt=0, le=1, description="The share of its susceptibility that it loses.")
    if_unknown: float | None = Field(None, ge=0, le=1, description="The susceptibility to start from if it has none.")


ROAD_EDITS: dict[str, type[Edit]] = {
    "close_road": CloseRoad,
    "add_road": AddRoad,
    "set_road": SetRoad,
    "reinforce_road": ReinforceRoad,
}
