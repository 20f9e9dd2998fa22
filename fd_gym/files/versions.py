"""The check on the format version that every file of ours carries."""

from fd_gym.errors import InputError


def check_version(found: object, newest: int) -> None:
    if isinstance(found, bool) or not isinstance(found, int | float) or not found >= 1:
        raise InputError(f"format_version must be a number from 1 up, not {found!r}")
    if found > newest:
        raise InputError(
            f"the file has format version {found:g} and this fd-gym reads up to {newest}; "
            "upgrade fd-gym"
        )
