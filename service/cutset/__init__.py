"""Cutset: what is cut off when something fails, and what to fix first."""

import logging

logging.getLogger(__name__).addHandler(logging.NullHandler())
