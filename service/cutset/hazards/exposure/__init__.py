"""The assets inside the footprints of a hazard, and what their loss cuts off."""
