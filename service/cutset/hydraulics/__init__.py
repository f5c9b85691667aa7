"""The only code that touches EPANET."""

# WNTR ships an older library of the same name. Whichever is loaded first serves both, so ours must be.
import epanet.toolkit  # noqa: F401
