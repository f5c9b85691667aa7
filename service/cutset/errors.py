"""The service's errors. Each code appears in GraphQL under `extensions.code`."""

from cutset_loaders.errors import CutsetError


class NotFoundError(CutsetError):
    code = "NOT_FOUND"


class DatabaseError(CutsetError):
    code = "DATABASE_UNAVAILABLE"


class UnsuitableNetworkError(CutsetError):
    """The network lacks something that the analysis needs."""

    code = "UNSUITABLE_NETWORK"


class WorkersError(CutsetError):
    code = "WORKERS_UNAVAILABLE"


class UnauthenticatedError(CutsetError):
    code = "UNAUTHENTICATED"


class ForbiddenError(CutsetError):
    code = "FORBIDDEN"


class ConflictError(CutsetError):
    """The name is taken, or the network has changed since."""

    code = "CONFLICT"
