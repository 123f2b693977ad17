"""What the client raises, beside ValueError for bad arguments."""

from ._types import Rejection


class Error(Exception):
    """A failure with one of the daemon's codes, such as "unknown_node"."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class Refused(Error):
    """The daemon refused some events, and applied the rest.

    The index of each rejection counts among the events of the whole call.
    """

    rejected: list[Rejection]


def refused(rejected: list[Rejection]) -> Refused:
    first = rejected[0]
    error = Refused(
        first["code"],
        f"{len(rejected)} of the events were refused, and the rest applied; "
        f"the first is number {first['index']}: {first['message']}",
    )
    error.rejected = rejected
    return error
