"""Where water can pass in an open project at the present moment, and links held shut for that moment alone."""

from contextlib import ExitStack
from functools import cached_property

import numpy as np

from cutset.arrays import BoolArray, IntArray
from cutset.graphs.reach import Flood
from cutset.hydraulics import toolkit as en
from cutset.hydraulics.closing import Closer
from cutset.hydraulics.layout import Layout
from cutset.hydraulics.physics import LEAST_FLOW_LPS
from cutset.hydraulics.values import STATE_CLOSED, LinkValue, NodeValue, Values


class Passages:
    """The links of one open project, by their rows."""

    def __init__(self, values: Values, layout: Layout, closer: Closer) -> None:
        self._values = values
        self._layout = layout
        self._closer = closer
        self.is_shut = layout.is_closed
        """The links that stay closed throughout the present simulation."""
        self.until_next_moment = ExitStack()
        """Undoes what has been stopped for the present moment."""
        self._last_search: tuple[bytes, BoolArray] | None = None

    @cached_property
    def flood(self) -> Flood:
        """Return a search over all the links."""
        return Flood(len(self._layout.has_head), self._layout.ends)

    def is_open(self) -> BoolArray:
        """Return the links that are open."""
        return self._values.links(LinkValue.IS_OPEN) > 0

    def may_pass(self) -> BoolArray:
        """Return the links that are open, or that only the present heads keep shut."""
        layout = self._layout
        may_pass = self._values.links(LinkValue.STATE) != STATE_CLOSED
        may_pass[layout.check_valves] = True
        may_pass[layout.regulators] |= self._values.at_links(LinkValue.SETTING, layout.regulators) != 0
        return np.asarray(may_pass & ~self.is_shut)

    def joined_to_a_source(self, is_open: BoolArray) -> BoolArray:
        """Return the nodes that these links join to a tank or a reservoir."""
        key = is_open.tobytes()
        if self._last_search is None or self._last_search[0] != key:
            self._last_search = (key, self.flood.reached(self._layout.has_head, np.column_stack([is_open, is_open])))
        return self._last_search[1]

    def with_water(self) -> BoolArray:
        """Return the nodes that open links join to a tank, a reservoir or an inflow that is running."""
        is_open = self.is_open()
        joined = self.joined_to_a_source(is_open)
        injects = ~joined & (self._values.nodes(NodeValue.OUTFLOW_LPS) < -LEAST_FLOW_LPS)
        if not injects.any():
            return joined
        return joined | self.flood.reached(injects, np.column_stack([is_open, is_open]))

    def hold_shut(self, links: IntArray) -> None:
        """Shut these links, which must be switched on and be no check valves, for the rest of the present moment."""
        values = self._values
        undoing = self.until_next_moment
        has_setting = np.isin(links, [*self._layout.pumps, *self._layout.regulators])
        settings = values.at_links(LinkValue.SETTING, links)
        undoing.enter_context(self._closer.freed([values.link_index[link] for link in links.tolist()]))
        for link, is_set, setting in zip(links.tolist(), has_setting, settings.tolist(), strict=True):
            values.set_link(link, en.STATUS, en.CLOSED)
            if is_set and setting:
                undoing.callback(values.set_link, link, en.SETTING, setting)
            else:
                undoing.callback(values.set_link, link, en.STATUS, en.OPEN)
