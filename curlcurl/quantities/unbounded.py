"""The results that a net current in open space leaves with no limit, and that are not given."""

from ..geometry.parts import AIR
from ..physics.net_currents import NetCurrents
from . import coils, energy
from .records import Result

_MATRICES = "inductance/", "impedance/"


def is_unbounded(result: Result, net: NetCurrents, has_rate: bool, is_transient: bool) -> bool:
    """`has_rate` says that a changing flux adds to the voltages."""
    path, name = result.quantity.path, result.of[0].name if result.of else ""
    if path.startswith(_MATRICES):
        return bool(net.coils)
    endless = {
        energy.ENERGY.path: True,
        energy.REGION_ENERGY.path: name == AIR,
        energy.DELIVERED.path: True,
        energy.STORED.path: True,
        coils.LINKAGE.path: name in net.coils,
        coils.VOLTAGE.path: name in net.coils and has_rate,
        coils.CIRCUIT_VOLTAGE.path: name in net.circuits and has_rate,
        coils.POWER.path: is_transient,
    }
    return bool(net.amperes) and endless.get(path, False)
