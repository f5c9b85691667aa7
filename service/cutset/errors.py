"""The service's errors. Each code appears in GraphQL under `extensions.code`."""

from cutset_loaders.errors import CutsetError


class NotFoundError(CutsetError):
    """No network, run or other thing has this name."""

    code = "NOT_FOUND"


class DatabaseError(CutsetError):
    """Neo4j cannot be started, reached or used."""

    code = "DATABASE_UNAVAILABLE"


class UnsuitableNetworkError(CutsetError):
    """The network lacks something that the analysis needs."""

    code = "UNSUITABLE_NETWORK"


class WorkersError(CutsetError):
    """The processes that solve in parallel cannot be reached."""

    code = "WORKERS_UNAVAILABLE"


class UnauthenticatedError(CutsetError):
    """A request has no valid token."""

    code = "UNAUTHENTICATED"


class ForbiddenError(CutsetError):
    """The caller is known, but may not do this."""

    code = "FORBIDDEN"


class ConflictError(CutsetError):
    """The name is taken, or the network has changed since."""

    code = "CONFLICT"
