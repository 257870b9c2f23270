"""The results that a net current in open space leaves with no limit, and that are not given."""

from ..case.regime import Regime
from ..geometry.parts import AIR
from ..physics.net_currents import NetCurrents
from . import coils, energy
from .records import Result

_MATRICES = "inductance/", "impedance/"


def is_unbounded(result: Result, net: NetCurrents, regime: Regime) -> bool:
    has_rate = regime.has_eddy_currents  # so that the flux adds to the voltages
    path, name = result.quantity.path, result.of[0].name if result.of else ""
    if path.startswith(_MATRICES):
        return bool(net.coils)
    has_no_reference = bool(net.amperes) or net.is_applied
    if path in (coils.LINKAGE.path, coils.VOLTAGE.path):
        return has_no_reference and name in net.coils and (has_rate or path == coils.LINKAGE.path)
    if path == coils.CIRCUIT_VOLTAGE.path:
        return has_no_reference and name in net.circuits and has_rate
    is_energy = path in (energy.ENERGY.path, energy.DELIVERED.path, energy.STORED.path)
    is_energy |= path == energy.REGION_ENERGY.path and name == AIR
    return bool(net.amperes) and (is_energy or (path == coils.POWER.path and regime.is_transient))
