"""The paper's method with no polish: stop by a rule, refine once, and confirm the rule."""

import math
from dataclasses import dataclass

from ..refinement import refine_if_safe
from ..result import Reason
from .answer import Answer
from .guard import Guard, Verdict
from .residuals import Checked, best_iterate, check, is_near_null
from .system import System, Vector

# True residuals differ a little from the recurred ones that met the rule.
_SLACK = 2


@dataclass(frozen=True)
class Rules:
    """Stop at |A r| <= nutol |A x|, at |A r| <= normal_atol, or at |r| <= atol."""

    nutol: float = 0.0
    normal_atol: float = 0.0
    atol: float = 0.0

    def met(self, r_norm: float, normal_norm: float, b_norm: float) -> bool:
        image_norm = math.sqrt(max(b_norm**2 - r_norm**2, 0))  # A x is orthogonal to r
        return r_norm <= self.atol or normal_norm <= max(self.nutol * image_norm, self.normal_atol)


def finish_single_pass(
    system: System, b: Vector, guard: Guard, rules: Rules
) -> tuple[Answer, Reason]:
    """Refine the last iterate if true residuals bear it out, and otherwise the guard's best."""
    tiny = math.sqrt(system.eps) * guard.start.phi
    out_of_steps = guard.verdict is None and system.iterations_left == 0
    chosen = check(system, b, guard.last)
    trusted = out_of_steps or chosen.r.norm <= tiny or _confirms(rules, chosen, guard)
    if guard.verdict is Verdict.SINGULAR or not trusted:
        chosen = best_iterate(system, b, guard)
    snapshot, r = chosen.snapshot, chosen.r
    consistent = r.norm <= tiny
    x = snapshot.x if consistent else refine_if_safe(system, snapshot.x, r, snapshot.gain)
    answer = Answer(x, snapshot.x, math.inf, consistent)

    if _confirms(rules, chosen, guard):
        return answer, Reason.RULE_MET
    if out_of_steps:
        return answer, Reason.MAXITER
    if consistent or is_near_null(system, chosen):
        return answer, Reason.BEST_ITERATE
    return answer, Reason.UNCONFIRMED


def _confirms(rules: Rules, iterate: Checked, guard: Guard) -> bool:
    r_norm, normal_norm = iterate.r.norm, iterate.normal.norm
    return rules.met(r_norm, normal_norm / _SLACK, guard.start.phi) or r_norm <= _SLACK * rules.atol
