"""The linear collocation equations, condensed and factorised (Hohmann, section 7).

An element's unknowns are its bubbles, its two nodes and the parameters. The bubbles are
eliminated with row pivoting over all of the element's equations, which treats the two
ends alike and needs no solvable initial value problem. N equations are left for `Chain`.

A condition that looks inside the interval is a weighted sum of values. Each such sum is
carried along the chain as one more unknown in every node, which keeps the elimination
stable even for a solution that the two ends know nothing of.
"""

from math import factorial

import numpy as np
from scipy.linalg import lapack

from ..._arrays import Floats, Ints
from ..._problem.layout import Layout
from ..basis import POINTS, shape_slopes, shape_values
from ..thresholds import GOLDEN_ANGLE
from .chain import Chain
from .space import Space, halves, parts

TINY = 1e-300
#: The weights of K sums: ``[sum, row, collocation point]`` and ``[left edge, sum, row]``.
Sums = tuple[Floats, Floats]


class _Group:
    """The elements of one order, with their bubbles eliminated."""

    def __init__(
        self, space: Space, members: Ints, jacobian: Floats, end_scale: Floats, sums: Sums
    ) -> None:
        self.members = members
        self.k = k = int(space.orders[members[0]])
        self.half = halves(space)[members]
        self.points = space.orders.cumsum()[members, None] - k + np.arange(k)
        self.count = count = space.layout.n_equations * (k - 1)
        columns, ends = _assemble(space.layout, k, self.half, jacobian[..., self.points])
        self.row_scales = _unit(ends, end_scale[members])
        columns *= self.row_scales[:, None]
        ends *= self.row_scales[..., None]

        # Unit columns for the rows left over make each matrix square. Its solutions are
        # then the bubbles, followed by the residuals of the condensed equations.
        size = columns.shape[1]
        self.factors = []
        for matrix, right in zip(columns, ends, strict=True):
            lu, pivots = matrix.T, np.arange(size, dtype=np.intc)
            lu[:, :count], pivots[:count], info = lapack.dgetrf(lu[:, :count], overwrite_a=True)
            if info:
                raise np.linalg.LinAlgError("The collocation equations are singular.")
            lu.flat[count * (size + 1) :: size + 1] = 1
            right[:] = lapack.dgetrs(lu, pivots, right)[0]
            self.factors.append((lu, pivots))
        self.bubbles_by_ends = ends[:, :count]
        self.block_scales = _unit(ends[:, count:], end_scale[members])
        self.blocks = ends[:, count:] * self.block_scales[..., None]
        self.sums_by_bubbles = None
        if len(sums[0]):
            by_bubbles, by_ends = _terms(space.layout, k, self.half, sums[0][..., self.points])
            by_ends[..., : space.layout.n_rows] += sums[1][members]
            self.sums_by_bubbles = by_bubbles
            self.blocks = np.hstack((self.blocks, by_bubbles @ self.bubbles_by_ends - by_ends))

    def condense(self, rhs: Floats) -> tuple[Floats, Floats]:
        """The bubbles for zero nodes, and the right-hand sides of the blocks."""
        solved = np.array(
            [
                lapack.dgetrs(lu, pivots, b)[0]
                for (lu, pivots), b in zip(self.factors, rhs * self.row_scales, strict=True)
            ]
        )
        bubbles, rest = solved[:, : self.count], solved[:, self.count :] * self.block_scales
        if self.sums_by_bubbles is not None:
            rest = np.hstack((rest, (self.sums_by_bubbles @ bubbles[..., None])[..., 0]))
        return bubbles, rest


def _unit(rows: Floats, end_scale: Floats) -> Floats:
    """The factors that bring each row's largest scaled entry for the nodes to one."""
    return 1 / np.maximum(
        np.abs(rows[..., : end_scale.shape[1]] * end_scale[:, None]).max(axis=2), TINY
    )


def _assemble(layout: Layout, k: int, half: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
    """The matrices ``[element, bubble, equation]``, padded to squares, and
    ``[element, equation, node or parameter]``.

    The equations are those of collocation, point by point, and then the continuity of the
    rows that are integrals.
    """
    n, n_rows, top = layout.n_equations, layout.n_rows, layout.top
    elements, collocated, count = len(half), n * k, n * (k - 1)
    integrated = np.flatnonzero(layout.depth)
    columns = np.zeros((elements, count + n_rows, count + n_rows))
    ends = np.zeros((elements, count + n_rows, 2 * n_rows + layout.n_parameters))
    bubbles = columns[:, :count].reshape(elements, n, k - 1, -1)
    weights = -half[:, :, None] * jacobian.transpose(
        0, 2, 3, 1
    )  # [column, element, point, equation]

    def add_value(c: int, factor: Floats, points: Ints, equations: slice) -> None:
        """Add to each equation its factor ``[element, equation]`` times row c at its point."""
        depth = int(layout.depth[c])
        shapes = shape_values(layout.rank)[depth, k, points]
        reach = half * (1 + np.append(POINTS[k, :k], 1)[points]) if depth else 1.0
        for r in range(depth):
            ends[:, equations, c + r] += factor * reach**r / factorial(r)
        factor = factor * half**depth
        ends[:, equations, c + depth] += factor * shapes[:, 0]
        ends[:, equations, n_rows + c + depth] += factor * shapes[:, 1]
        bubbles[:, layout.owner[c], :, equations] += factor[:, None] * shapes[:, 2 : k + 1].T

    for i in range(n):
        bubbles[:, i, :, i:collocated:n] = shape_slopes()[k, :k, 2 : k + 1].T
    ends[:, np.arange(collocated), np.tile(top, k)] = -0.5
    ends[:, np.arange(collocated), np.tile(n_rows + top, k)] = 0.5
    flat = weights.reshape(len(weights), elements, collocated)
    for c in range(n_rows):
        add_value(c, flat[c], np.arange(k).repeat(n), slice(collocated))
    ends[:, :collocated, 2 * n_rows :] = flat[n_rows:].transpose(1, 2, 0)
    for row, c in enumerate(integrated.tolist(), collocated):
        ends[:, row, n_rows + c] = 1
        add_value(c, -np.ones((elements, 1)), np.array([k]), slice(row, row + 1))
    return columns, ends


def _terms(layout: Layout, k: int, half: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The sums with `weights` ``[sum, row, element, point]``, as the matrices
    ``[element, sum, bubble]`` and ``[element, sum, node or parameter]``."""
    n_rows, shape = layout.n_rows, (len(half), len(weights))
    bubbles = np.zeros((*shape, layout.n_equations, k - 1))
    ends = np.zeros((*shape, 2 * n_rows + layout.n_parameters))
    reach = (half * (1 + POINTS[k, :k]))[:, None]
    for c, depth in enumerate(layout.depth.tolist()):
        weight = weights[:, c].swapaxes(0, 1)
        for r in range(depth):
            ends[..., c + r] += (weight * reach**r).sum(axis=2) / factorial(r)
        shaped = (
            weight @ shape_values(layout.rank)[depth, k, :k, : k + 1] * half[..., None] ** depth
        )
        ends[..., [c + depth, n_rows + c + depth]] += shaped[..., :2]
        bubbles[:, :, layout.owner[c]] += shaped[..., 2:]
    return bubbles.reshape(*shape, -1), ends


class Factors:
    """The collocation equations, linearised with `jacobian` ``[column, equation, point]``.

    The unknowns' sizes, `scale` plus their values in `vector`, steer the pivoting.
    A singular system raises `numpy.linalg.LinAlgError`.

    With `sums`, each node is followed by their running totals, which should be of order one.
    The conditions then have columns for the totals at a and at b, and a row more for each.
    """

    def __init__(
        self,
        space: Space,
        vector: Floats,
        jacobian: Floats,
        scale: Floats,
        sums: Sums | None = None,
    ) -> None:
        layout = space.layout
        n_rows = layout.n_rows
        if jacobian.shape != (len(scale), layout.n_equations, len(space.x)):
            raise ValueError("The Jacobian or the scale does not belong to this space.")
        self.space = space
        node_scale = scale[:n_rows] + np.abs(parts(space, vector)[0])
        end_scale = np.hstack((node_scale[:-1], node_scale[1:]))
        sums = sums or (np.empty(0), np.empty(0))
        count = len(sums[0])
        ones, wide = np.ones(count), n_rows + count
        self.outer_scale = np.concatenate(
            (node_scale[0], ones, node_scale[-1], ones, scale[n_rows:])
        )
        self.groups = [
            _Group(space, np.flatnonzero(space.orders == k), jacobian, end_scale, sums)
            for k in set(space.orders.tolist())
        ]
        self.blocks = np.zeros((space.n_elements, wide, len(self.outer_scale)))
        for group in self.groups:
            self.blocks[group.members, :, :n_rows] = group.blocks[..., :n_rows]
            self.blocks[group.members, :, wide : wide + n_rows] = group.blocks[
                ..., n_rows : 2 * n_rows
            ]
            self.blocks[group.members, :, 2 * wide :] = group.blocks[..., 2 * n_rows :]
        for total in range(n_rows, wide):
            self.blocks[:, total, [total, wide + total]] = -1, 1
        self.chain = Chain(self.blocks)

    def relation(self) -> Floats:
        """N equations in z(a), z(b) and p that all homogeneous solutions satisfy."""
        return self.chain.relation.copy()

    def impose(self, conditions: Floats) -> float:
        """Set the derivative of the conditions. This has to come before any solve.

        Returns the least pivot relative to its column. If that is zero, no solve may follow.
        """
        return self.chain.close(conditions, self.outer_scale)

    def correction(self, vector: Floats, f: Floats, violation: Floats) -> Floats:
        """The Newton correction to `vector`, where the equation gives f and the conditions
        `violation`."""
        space, layout = self.space, self.space.layout
        nodes, bubbles, _ = parts(space, vector)
        rises = np.diff(nodes, axis=0)
        integrated = np.flatnonzero(layout.depth)
        gaps = rises[:, integrated]
        if layout.rank > 1:
            gaps = gaps - 2 * halves(space) * space.legendre(vector)[:, integrated + 1, 0]

        rhs, free = np.empty(self.blocks.shape[:2]), []
        for group in self.groups:
            members, k = group.members, group.k
            slopes = bubbles[members, :, : k - 1] @ shape_slopes()[k, :k, 2 : k + 1].T
            defect = group.half[..., None] * f[:, group.points].swapaxes(0, 1) - slopes
            defect -= 0.5 * rises[members][:, layout.top, None]
            collocated = defect.swapaxes(1, 2).reshape(len(members), -1)
            own, rhs[members] = group.condense(np.hstack((collocated, -gaps[members])))
            free.append(own)

        result = np.zeros(space.size)
        z, new_bubbles, p = parts(space, result)
        wide, p[:] = self.chain.solve(rhs, -violation)
        z[:] = wide[:, : layout.n_rows]
        ends = np.hstack((z[:-1], z[1:], np.broadcast_to(p, (len(rhs), len(p)))))[..., None]
        for group, own in zip(self.groups, free, strict=True):
            solved = own - (group.bubbles_by_ends @ ends[group.members])[..., 0]
            new_bubbles[group.members, :, : group.k - 1] = solved.reshape(len(own), -1, group.k - 1)
        return result

    def green(self, jumps: Floats) -> Floats:
        """The nodes of the homogeneous solution that jumps by ``jumps[e]`` just after edge e."""
        n_rows = jumps.shape[1]
        rhs = -(self.blocks[..., :n_rows] @ jumps[..., None])[..., 0]
        return self.chain.solve(rhs, np.zeros(len(self.outer_scale) - rhs.shape[1]))[0][:, :n_rows]

    def green_transposed(self, weights: Floats) -> Floats:
        """The transpose of `green`."""
        wide = np.zeros((len(weights), self.blocks.shape[1]))
        wide[:, : weights.shape[1]] = weights
        rhs = self.chain.solve_transposed(wide)
        return -(rhs[:, None] @ self.blocks[..., : weights.shape[1]])[:, 0]

    def stability_constant(self) -> float:
        """A lower bound on the largest norm of Green's matrix G(t, s) (Osborne, equation 7).

        As in Hager's estimate of a matrix norm, it looks in turn for the worst t, given the
        jumps, and for the worst s, given t. Both range over the edges.
        """
        shape = self.space.n_elements, self.space.layout.n_rows
        response = self.green(np.cos(GOLDEN_ANGLE * np.arange(shape[0] * shape[1])).reshape(shape))
        for apply in (self.green_transposed, self.green):
            lengths = np.linalg.norm(response, axis=1)
            worst = lengths.argmax()
            impulse = np.zeros_like(response)
            impulse[worst] = response[worst] / max(lengths[worst], TINY)
            response = apply(impulse)
        return float(np.linalg.norm(response, axis=1).max())
