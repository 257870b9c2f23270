"""Each statement of the paper, against dense linear algebra."""

import numpy as np
import pytest

import minnorm
from problems import error, gaussian, low_rank, preconditioned_answer, unitary

SIZE, RANK = 16, 10
BOTH = pytest.mark.parametrize("symmetry", ["hermitian", "complex-symmetric"])


def steps_of(A, b, **settings):
    steps = []
    minnorm.one_pass(A, b, callback=steps.append, **settings)
    return steps


def problem(rng, symmetry, null=1.0):
    return low_rank(rng, symmetry, SIZE, RANK, condition=3, null=null)


def search_space(A, b, steps, conjugate):
    """The Krylov space of A and b, or the conjugate of their Saunders space."""
    vectors = [b]
    for _ in range(steps - 1):
        vectors.append(A @ (vectors[-1].conj() if conjugate else vectors[-1]))
    basis = np.linalg.qr(np.column_stack(vectors))[0]
    return basis.conj() if conjugate else basis


@pytest.mark.parametrize("symmetry", ["hermitian", "skew-hermitian", "complex-symmetric"])
def test_refining_the_final_iterate_gives_the_pseudo_inverse_solution(rng, symmetry):
    p = problem(rng, symmetry)
    exact = np.linalg.pinv(p.A, rcond=1e-10) @ p.b
    final = steps_of(p.A, p.b, maxiter=RANK)[-1]
    r = p.b - p.A @ final.x_minres
    refined = minnorm.refine(final.x_minres, r, complex_symmetric=symmetry == "complex-symmetric")
    assert error(final.x_minres, exact) > 1e-2
    assert error(final.x, exact) < 1e-10
    assert error(refined, exact) < 1e-10
    # The lemma: it is a least-squares solution, whose residual is the null part of b.
    assert error(r, p.b - p.A @ exact) < 1e-10


@BOTH
def test_a_consistent_system_needs_no_refinement(rng, symmetry):
    p = problem(rng, symmetry, null=0)
    result = minnorm.one_pass(p.A, p.b)
    assert result.converged and result.consistent
    assert np.array_equal(result.x, result.x_minres)
    assert error(result.x, np.linalg.pinv(p.A, rcond=1e-10) @ p.b) < 1e-12


@BOTH
def test_each_iterate_minimises_the_residual_and_refines_to_its_projection(rng, symmetry):
    p, conjugate = problem(rng, symmetry), symmetry == "complex-symmetric"
    for step in steps_of(p.A, p.b, maxiter=6):
        space = search_space(p.A, p.b, step.iteration, conjugate)
        best = space @ np.linalg.lstsq(p.A @ space, p.b)[0]
        target = np.linalg.qr((p.A @ space).conj() if conjugate else p.A @ space)[0]
        assert error(step.x_minres, best) < 1e-10
        assert step.residual_norm == pytest.approx(np.linalg.norm(p.b - p.A @ best))
        assert np.linalg.norm(step.x - target @ (target.conj().T @ best)) < 1e-10
        assert np.array_equal(np.asarray(step), step.x)


@BOTH
@pytest.mark.parametrize("columns", [7, 13, SIZE])
@pytest.mark.parametrize("given", ["M", "S"])
def test_a_preconditioner_selects_its_own_solution(rng, symmetry, columns, given):
    p = problem(rng, symmetry)
    S = unitary(rng, SIZE, True)[:, :columns] * np.linspace(1, 2, columns)
    exact = preconditioned_answer(p.A, p.b, S, symmetry == "complex-symmetric")
    setting = {"M": S @ S.conj().T} if given == "M" else {"S": S}
    result = minnorm.solve(p.A, p.b, **setting)
    assert error(exact, p.x) > 1e-2
    assert result.converged and not result.consistent
    assert error(result.x, exact) < 1e-9
    assert error(result.null_part, p.b - p.A @ exact) < 1e-9
    assert error(minnorm.one_pass(p.A, p.b, **setting).x, exact) < 1e-6


@BOTH
def test_algorithms_2_and_3_have_the_same_iterates(rng, symmetry):
    p, conjugate = problem(rng, symmetry), symmetry == "complex-symmetric"
    S = gaussian(rng, SIZE, 12, complex=True)
    M, adjoint = S @ S.conj().T, S.T if conjugate else S.conj().T
    by_hand = steps_of((adjoint @ p.A @ S), adjoint @ p.b, maxiter=6)
    with_m, with_s = steps_of(p.A, p.b, M=M, maxiter=6), steps_of(p.A, p.b, S=S, maxiter=6)
    assert len(by_hand) == 6
    for small, full, sub in zip(by_hand, with_m, with_s, strict=True):
        r = p.b - p.A @ full.x_minres
        lifted = M @ (r.conj() if conjugate else r)
        formula = minnorm.refine(full.x_minres, r, lifted, complex_symmetric=conjugate)
        assert max(error(each.x_minres, S @ small.x_minres) for each in (full, sub)) < 1e-10
        assert max(error(x, S @ small.x) for x in (full.x, sub.x, formula)) < 1e-9


@BOTH
def test_a_preconditioner_with_the_range_of_a_needs_no_refinement(rng, symmetry):
    p = problem(rng, symmetry)
    S = np.linalg.svd(p.A)[2][:RANK].conj().T * np.linspace(1, 2, RANK)
    result = minnorm.solve(p.A, p.b, M=S @ S.conj().T)
    assert result.converged and not result.consistent
    assert error(result.x_minres, p.x) < 1e-6
    assert error(result.x, p.x) < 1e-9


def test_the_pseudo_inverse_as_preconditioner_ends_in_one_step(rng):
    p = low_rank(rng, definite=True)
    first = steps_of(p.A, p.b, M=np.linalg.pinv(p.A, rcond=1e-10))[0]
    assert error(first.x_minres, p.x) < 1e-12


@pytest.mark.parametrize("scale", [1, 1e9])
@pytest.mark.parametrize("rule", ["nutol", "normal_rtol", "noise_norm"])
def test_each_rule_stops_at_the_first_iterate_that_meets_it(rng, rule, scale):
    p = low_rank(rng, size=80, rank=60, condition=30, definite=True)
    A, b, norm = scale * p.A, scale * p.b, np.linalg.norm
    threshold, measure = {
        "nutol": (1e-3 * scale, lambda x: norm(A @ (b - A @ x)) / norm(A @ x)),
        "normal_rtol": (1e-3, lambda x: norm(A @ (b - A @ x)) / norm(A @ b)),
        "noise_norm": (0.708 * norm(b), lambda x: norm(b - A @ x)),
    }[rule]
    first = next(step for step in steps_of(A, b) if measure(step.x_minres) <= threshold)
    result = minnorm.one_pass(A, b, **{rule: threshold})
    assert result.reason is minnorm.Reason.RULE_MET
    assert result.iterations == first.iteration > 3
    assert error(result.x, first.x) < 1e-10
