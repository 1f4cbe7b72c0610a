"""What a problem or a command needs of a network, each with the error that says so."""

from collections.abc import Sequence

from cutsolver.model.network.naming import input_error, link_name, node_name
from cutsolver.model.network.network import Network, details
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import MAX_DENSE_ITEMS

_FLAGS = {"power": "--power-dbm", "noise": "--noise-dbm", "threshold": "--threshold-db"}


def missing_radio(keys: Sequence[str]) -> str:
    flags = " and ".join(_FLAGS[key] for key in keys)
    return f"no {' and no '.join(keys)} is given; add it to the input, or pass {flags}"


def require_radio(instance: Network, rates: bool = False) -> None:
    """Refuse a network that lacks its power, noise or threshold. For `rates` it needs no threshold.

    They are demanded only here, since packing needs none of them.
    """
    missing = list(details(instance).missing)
    links_known = details(instance).links_listed or instance.rate_table is not None
    if rates and links_known:
        missing = [key for key in missing if key != "threshold"]
    if rates and details(instance).function is None:
        require_gains(instance, "a rate that follows from the SINR")
    if missing:
        cause = missing_radio(missing)
        if missing == ["threshold"] and links_known:
            cause += "; the sum-rate (--objective rate) needs none"
        raise input_error(instance, cause)
    if not rates and not instance.thresholds.all():
        link = link_name(instance, instance.thresholds.argmin())
        raise input_error(
            instance, f"{link}: the threshold must be positive, not 0, except for rates"
        )


def require_gains(instance: Network, user: str) -> None:
    """Refuse a conflict graph or an SINR function, in the name of the option or command `user`."""
    if details(instance).conflicts is not None:
        raise input_error(instance, f"{user} needs gains, and a conflict graph has none")
    refuse_function(instance, user)


def refuse_function(instance: Network, user: str) -> None:
    if details(instance).function is not None:
        raise input_error(instance, f"{user} needs gains, and cannot serve an SINR function")


def require_power_range(instance: Network) -> None:
    """Refuse a sender whose least power is over its cap."""
    crossed = (instance.min_power > instance.power)[instance.senders] & details(instance).usable
    if crossed.any():
        node = instance.senders[crossed][0]
        raise input_error(
            instance,
            f"{node_name(instance, node)}: min_power {instance.min_power[node]:g} W is over its "
            f"power {instance.power[node]:g} W",
        )


def require_positions(instance: Network, user: str) -> Floats:
    require_gains(instance, user)
    if instance.positions is None:
        raise input_error(instance, f"{user} needs node positions, and this network has only gains")
    return instance.positions


def require_room(instance: Network, items: int, problem: str, most: int = MAX_DENSE_ITEMS) -> None:
    if items > most:
        raise input_error(
            instance,
            f"the table for {problem} is too large to build: {items:,} x {items:,}, "
            f"over the limit of {most:,} x {most:,}",
        )
