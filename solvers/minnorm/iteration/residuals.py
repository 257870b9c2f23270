"""True residuals, the only evidence that `converged` rests on."""

from dataclasses import dataclass

from .guard import Guard, Snapshot, run_guarded
from .system import Residual, System, Vector, rounding_error
from .tolerance import ratio

_MAX_CLEANING_STEPS = 500


def resolve(system: System, z: Vector) -> Residual:
    """Measure z, first dropping a part in null(M) that is large enough to spoil the measurement.

    With a singular M, <z, M z> carries a rounding error of eps |z|^2, which would end all progress
    at sqrt(eps). M^+ M z has the same image and no such part, and costs no product with A.
    """
    measured = system.measure(z)
    if system.preconditioner is None or not system.can_clean:
        return measured
    margin = system.eps ** (-1 / 3)
    if not system.is_unresolved(measured, margin):
        return measured
    noise = rounding_error(system.lift, z, measured.lifted)
    if 0 < margin * abs(system.pair(z, noise)) <= measured.norm**2 or not system.norm(noise):
        return measured
    inner = System(
        system.preconditioner, None, system.eps, _MAX_CLEANING_STEPS, system.random, dot=system.dot
    )
    image = inner.measure(measured.lifted)
    level = 4 * max(system.norm(noise), system.eps * system.preconditioner_norm * system.norm(z))
    if image.norm <= level:
        return system.measure(0 * z)
    cleaned = run_guarded(inner, image, 0.0, floor=level).last
    if cleaned.phi > level:
        system.can_clean = False
        return measured
    return system.measure(cleaned.x.conj() if system.complex_symmetric else cleaned.x)


@dataclass(frozen=True)
class Checked:
    """An iterate with its true residual r and with A M r, which vanishes at a solution."""

    snapshot: Snapshot
    r: Residual
    normal: Residual

    @property
    def slope(self) -> float:
        return ratio(self.normal.norm, self.r.norm)


def check(system: System, b: Vector, snapshot: Snapshot) -> Checked:
    r = resolve(system, b - system.product(snapshot.x) if snapshot.iteration else b)
    checked = Checked(snapshot, r, resolve(system, system.product(r.lifted)))
    system.operator_norm = max(system.operator_norm, checked.slope)
    return checked


def safest_iterate(system: System, b: Vector, guard: Guard) -> Checked:
    """The earliest candidate whose residual is near a null vector, or else the nearest.

    This is where a polish should start: it can mend a residual, but not what a gain amplified.
    """
    checked = [check(system, b, snapshot) for snapshot in guard.candidates()]
    near = [each for each in checked if is_near_null(system, each)]
    return near[-1] if near else min(checked, key=lambda each: each.slope)


def best_iterate(system: System, b: Vector, guard: Guard) -> Checked:
    """The candidate that refines best: that error grows with both the slope and the gain."""
    *moved, start = (check(system, b, snapshot) for snapshot in guard.candidates())
    near = [each for each in moved if is_near_null(system, each)]
    if near:
        moved = [min(near, key=lambda each: each.slope * each.snapshot.gain)]
    return min([start, *moved], key=lambda each: each.slope)


def is_near_null(system: System, iterate: Checked) -> bool:
    return bool(iterate.slope <= system.eps**0.25 * system.operator_norm)
