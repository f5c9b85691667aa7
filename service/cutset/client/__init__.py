"""A typed client for notebooks. It talks only to the API, so a token's role holds for it too."""

from cutset.client.answers import ApiError, Area, Change, Finding, Network, Run, Shutoff, Upsert, ValveToClose
from cutset.client.client import Client

__all__ = ["ApiError", "Area", "Change", "Client", "Finding", "Network", "Run", "Shutoff", "Upsert", "ValveToClose"]
