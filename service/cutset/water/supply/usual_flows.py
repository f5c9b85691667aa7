"""The intact network's course, for analyses that use only its flows."""

from collections.abc import Callable, Iterator

from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.options import HOUR_S, Delivery
from cutset.hydraulics.physics import Flag
from cutset.water.supply.flags import counted_warnings, crest_warnings
from cutset.water.supply.intact import IntactNetwork
from cutset.water.supply.simulable import check_simulable
from cutset_loaders.network import WaterNetwork

Progress = Callable[[int, int], None]


class UsualFlows(IntactNetwork):
    """Steps through the intact network under the model's own delivery, and leaves out the steps that fail."""

    def __init__(self, network: WaterNetwork) -> None:
        check_simulable(network)
        super().__init__(network, Delivery().unless_stated_in(network.model))
        self._flags: list[Flag] = []
        self._failed = 0
        self.known_s = 0
        """Where the clock of `known_times` ends. The last step that converged holds until then."""

    def known_times(self, duration_s: int, progress: Progress) -> Iterator[int]:
        """Yield a time for each step that converges, on a clock that stands still during those that do not.

        A `TimeMean` over these times is thus a mean over the time for which the flows are known.
        """
        lost_s = 0
        failed_at_s = None
        with self.simulation(duration_s) as moments:
            for moment in moments:
                progress(moment.time_s // HOUR_S, duration_s // HOUR_S)
                if not moment.converged:
                    self._failed += 1
                    if failed_at_s is None:
                        failed_at_s = moment.time_s
                    continue
                if failed_at_s is not None:
                    lost_s += moment.time_s - failed_at_s
                    failed_at_s = None
                self._flags.append(moment.flags)
                yield moment.time_s - lost_s
        if not self._flags:
            raise UnsuitableNetworkError("the intact network does not converge at any step; check the model in EPANET")
        self.known_s = (duration_s if failed_at_s is None else failed_at_s) - lost_s

    def warnings(self) -> list[str]:
        """Return what the reader must know about the steps so far."""
        warnings = []
        if self._failed:
            steps = self._failed + len(self._flags)
            warnings.append(f"{self._failed} of {steps} steps did not converge. The flows are those of the others.")
        return warnings + counted_warnings(self._flags, "steps") + crest_warnings(self.engine.crests, self._network)
