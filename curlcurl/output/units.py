"""The SI units of a device's results."""

_UNITS = {
    "frequency": "Hz",
    "current": "A",
    "u": "Wb/m",
    "B": "T",
    "H": "A/m",
    "J": "A/m²",
    "flux": "Wb",
    "force": "N",
    "torque": "N m",
}
# On a 2D mesh, these are for each metre of depth.
_EXTENSIVE = {
    "energy": "J",
    "loss": "W",
    "flux linkage": "Wb",
    "inductance": "H",
    "impedance": "ohm",
    "resistance": "ohm",
}


def unit_of(quantity: str, dimension: int = 3) -> str:
    return _UNITS.get(quantity) or _EXTENSIVE[quantity] + "/m" * (dimension == 2)
