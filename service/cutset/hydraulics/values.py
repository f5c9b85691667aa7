"""Reads and writes the values of an open EPANET project by the rows of a network's tables."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.hydraulics import toolkit as en


class NodeValue(IntEnum):
    """What can be read at every node."""

    HEAD_M = en.HEAD
    PRESSURE_M = en.PRESSURE
    REQUIRED_LPS = en.FULLDEMAND
    """The demand as EPANET has it, which is scaled at a dry node and at one with its own required pressure."""
    DELIVERED_LPS = en.DEMANDFLOW
    OUTFLOW_LPS = en.DEMAND
    """Includes emitters and leaks; negative at a source."""
    AGE_H = en.QUALITY
    VOLUME_M3 = en.TANKVOLUME
    LEAST_VOLUME_M3 = en.MINVOLUME
    MOST_VOLUME_M3 = en.MAXVOLUME


class LinkValue(IntEnum):
    """What can be read at every link."""

    FLOW_LPS = en.FLOW
    VELOCITY_MPS = en.VELOCITY
    IS_OPEN = en.STATUS
    STATE = en.PUMP_STATE
    """Unlike IS_OPEN, tells a link that is set closed from one that the hydraulics hold shut."""
    SETTING = en.SETTING


STATE_CLOSED = 2
STATE_ACTIVE = 4


def as_written(value: float) -> float:
    """Return a value rounded as the INP writer rounds, so that EPANET gets the very number that it first read."""
    return float(f"{value:.14g}")


class Values:
    """An open project whose nodes and links are numbered in the order of the given ids."""

    def __init__(self, project: Any, nodes: Iterable[str], links: Iterable[str]) -> None:
        self.project = project
        self.node_index: list[int] = [en.getnodeindex(project, name) for name in nodes]
        """EPANET's index of each row, from 1."""
        self.link_index: list[int] = [en.getlinkindex(project, name) for name in links]
        self._node_order: IntArray = np.array(self.node_index) - 1
        self._link_order: IntArray = np.array(self.link_index) - 1
        self._node_buffer: FloatArray = np.empty(len(self.node_index))
        self._link_buffer: FloatArray = np.empty(len(self.link_index))

    def nodes(self, value: NodeValue) -> FloatArray:
        """Return a value of every node."""
        en.getnodevalues(self.project, value, self._node_buffer)
        return self._node_buffer.take(self._node_order)

    def links(self, value: LinkValue) -> FloatArray:
        """Return a value of every link."""
        en.getlinkvalues(self.project, value, self._link_buffer)
        return self._link_buffer.take(self._link_order)

    def at_nodes(self, value: NodeValue, rows: IntArray) -> FloatArray:
        """Return a value of a few nodes."""
        return np.array([en.getnodevalue(self.project, self.node_index[row], value) for row in rows.tolist()])

    def at_links(self, value: LinkValue, rows: IntArray) -> FloatArray:
        """Return a value of a few links."""
        return np.array([en.getlinkvalue(self.project, self.link_index[row], value) for row in rows.tolist()])

    def set_node(self, row: int, code: int, value: float) -> None:
        """Set a node's value, given the toolkit's code for it."""
        en.setnodevalue(self.project, self.node_index[row], code, value)

    def set_link(self, row: int, code: int, value: float) -> None:
        """Set a link's value, given the toolkit's code for it."""
        en.setlinkvalue(self.project, self.link_index[row], code, value)
