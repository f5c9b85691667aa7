"""The `weighted-betweenness` analysis."""

from functools import partial

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Parameters, Result, Table
from cutset.analyses.options import Pair
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.arrays import FloatArray
from cutset.errors import UnsuitableNetworkError
from cutset.graphs.kpaths.betweenness import KPathBetweenness
from cutset.graphs.reach import components
from cutset.store import elements
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset.water.betweenness.analyses import findings
from cutset.water.betweenness.vulnerability import SupplyPaths, default_k, over_all_links
from cutset.water.isolation.segments import source_nodes
from cutset.water.supply.sources import simulated_shares
from cutset.water.supply.stand_ins import Load, lacks_hydraulics, with_stand_ins
from cutset_loaders.columns import Column
from cutset_loaders.errors import InputError, some
from cutset_loaders.network import WaterNetwork, positions
from cutset_loaders.schema import JUNCTION

LONG_RUN_S = 600
K = Column(
    "k", int, "The number of paths from each source to each demand node (K).", label="Paths to each junction (K)"
)


class SourceShare(Pair):
    """A source and its share of the supply."""

    id: str = Field(description="A reservoir, a tank or a junction with an inflow.")
    share: float = Field(ge=0, description="Its share; the shares are scaled to add up to 1.")


class WebOptions(Parameters):
    """The options of every analysis that uses supply-weighted edge betweenness (WEB)."""

    k: int | None = Field(
        None,
        ge=1,
        le=100_000,
        description="Paths for each source and demand node. Default: 10% of the junctions.",
        title="Paths to each junction (K)",
    )
    source_share: tuple[SourceShare, ...] = Field(
        (),
        description="A source's share, as ID=SHARE; repeat for each. Default: from the intact simulation.",
        title="Shares of the sources",
    )

    @field_validator("source_share")
    @classmethod
    def _are_usable(cls, shares: tuple[SourceShare, ...]) -> tuple[SourceShare, ...]:
        if len({share.id for share in shares}) < len(shares):
            raise ValueError("a source is named twice")
        if shares and not any(share.share for share in shares):
            raise ValueError("at least one share must be above 0")
        return shares


def check_sources(db: Database, network: NetworkInfo, options: WebOptions) -> None:
    """Refuse a share for anything that is not a source."""
    found = elements.by_ids(db, network.scope, "node", [share.id for share in options.source_share])
    for share in options.source_share:
        if (node := found.get(share.id)) is None:
            raise InputError(f"source_share: the network has no node {share.id!r}")
        if node["kind"] == JUNCTION and node["demandLps"] >= 0:
            raise InputError(f"source_share: {share.id!r} is not a reservoir, a tank or a junction with an inflow")


def _given_shares(network: WaterNetwork, options: WebOptions) -> FloatArray:
    """Return each node's share of the supply as the options give it, scaled to add up to 1."""
    rows = positions([share.id for share in options.source_share], network.nodes["id"])
    if (rows < 0).any():
        raise InputError("source_share names a node that the network no longer has")
    shares = np.bincount(rows, [share.share for share in options.source_share], len(network.nodes))
    return np.asarray(shares / shares.sum())


def supply_paths(context: Context, options: WebOptions) -> tuple[SupplyPaths, list[str]]:
    """Return the paths that the options describe, and warnings of what was assumed."""

    network = context.network
    warnings = []
    is_bare = lacks_hydraulics(network)
    if is_bare:
        unit = Load.of(network).unit
        warnings.append(f"Without hydraulic data, {unit} are the demand, and unknown pipes are typical.")
        network = with_stand_ins(network)
    if not network.demand_lps.any():
        raise UnsuitableNetworkError("no junction has a demand, so no path has any weight")
    if not source_nodes(network).any():
        raise UnsuitableNetworkError("the network has no source: no reservoir, tank or junction with an inflow")
    if options.source_share:
        shares = _given_shares(network, options)
    elif is_bare:
        first_choice = source_nodes(network, tanks_are_sources=False)
        shares = (first_choice if first_choice.any() else source_nodes(network)).astype(float)
        shares /= shares.sum()
        warnings.append("The sources have equal shares; source_share sets others.")
    else:
        try:
            shares = simulated_shares(
                network, partial(context.progress, "Finding each source's share"), warnings.extend
            )
        except UnsuitableNetworkError as error:
            raise UnsuitableNetworkError(f"{error}. Giving source_share needs no simulation") from None
    part = components(len(shares), *network.ends[~network.permanently_closed].T)
    unreached = network.nodes["id"][(network.demand_lps > 0) & ~np.isin(part, part[shares > 0])]
    if len(unreached) == np.count_nonzero(network.demand_lps):
        raise UnsuitableNetworkError("no source with a share has a path to any demand")
    if len(unreached):
        warnings.append(f"No source with a share reaches the demand at {some(unreached)}.")
    return SupplyPaths(network, shares, options.k or default_k(network)), warnings


def announce_if_long(context: Context, web: KPathBetweenness, k: int, repeats: int = 1) -> list[str]:
    """Warn at once if the search will take long, and return that warning for the result."""
    context.progress("Estimating the time (the first run also compiles)")
    estimate_s = repeats * web.estimate_s()
    if estimate_s <= LONG_RUN_S:
        return []
    warning = f"With K = {k:,} this takes about {estimate_s / 60:,.0f} minutes. A smaller k is quicker in proportion."
    context.announce(warning)
    return [warning]


def _compute(context: Context, options: WebOptions) -> Result:

    network = context.network
    paths, warnings = supply_paths(context, options)
    usable = ~network.permanently_closed
    web = paths.web(usable)
    warnings += announce_if_long(context, web, paths.k)
    scores = over_all_links(web.scores(partial(context.progress, "Ranking paths")), usable)
    links = pd.DataFrame(
        {
            "link": network.links["id"],
            "web": scores.round(12),
            "kind": network.links["kind"],
            "resistance": paths.resistance,
        }
    )
    sources = pd.DataFrame({"source": network.nodes["id"], "share": paths.source_shares})[paths.source_shares > 0]
    summary = {"k": paths.k, "sources": len(sources), "demand_nodes": np.count_nonzero(paths.network.demand_lps)}
    return Result({"links": links, "sources": sources}, summary, warnings)


WEIGHTED_BETWEENNESS = Analysis(
    name="weighted-betweenness",
    title="Supply carried by each main",
    question="Which links does most of the supply pass?",
    topic=Topic.MAINS,
    description="The share of supply that passes each link, over the K easiest paths from each source to each demand.",
    parameters=WebOptions,
    tables=(
        Table(
            "links",
            "Every link.",
            (
                Column("link", str, "The link."),
                Column(
                    "web",
                    float,
                    "The share of the supply that passes it, from 0 to 1: supply-weighted edge betweenness (WEB).",
                    label="Supply carried (WEB)",
                    is_share=True,
                ),
                Column("kind", str, "One of pipe, pump and valve_link."),
                Column("resistance", float, "Friction factor times length over diameter."),
            ),
            space="link",
            writes={"web": "web"},
            rank_by="web",
        ),
        Table(
            "sources",
            "The sources that have a share of the supply.",
            (
                Column("source", str, "The source."),
                Column("share", float, "Its share of the supply.", label="Share of the supply", is_share=True),
            ),
            rank_by="share",
        ),
    ),
    summary=(
        K,
        Column("sources", int, "The number of sources that have a share."),
        Column("demand_nodes", int, "The number of junctions with demand.", label="Junctions with demand"),
    ),
    finding=findings.weighted_betweenness,
    charts=(
        ranking("The links that carry the most supply", "links", "link", "web"),
        ranking("Where the supply comes from", "sources", "source", "share"),
    ),
    map=(Colouring("links", "web"),),
    common=("k",),
    compute=_compute,
    depends_on=inputs.HYDRAULICS | inputs.CUSTOMERS,
    check=check_sources,
)
