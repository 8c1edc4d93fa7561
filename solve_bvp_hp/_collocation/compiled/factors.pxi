# The linear collocation equations, condensed and factorised: see batched/factors.py.
#
# An element's record is its matrix, row scales and pivots. The rows are the collocation
# equations point by point, then the continuity of the integrated rows. The columns are
# the bubbles unknown by unknown, the left and right nodes, and the parameters. Last come
# the element's terms of the K sums, as rows with the same columns.

cdef object Singular = np.linalg.LinAlgError
cdef double GOLDEN_ANGLE = thresholds.GOLDEN_ANGLE


@cython.final
cdef class Factors:
    cdef Space space
    cdef Chain chain
    cdef Buffer memory
    cdef index K
    cdef double* block_scales  # (E, N)
    cdef double* end_scale  # (2N + P)
    cdef double* chain_scale  # (2N + 2K + P)
    cdef double* records

    def __init__(self, Space space not None, const double[::1] vector,
                 const double[:, :, ::1] jacobian, const double[::1] scale, sums=None):
        cdef const double* u = space.checked(vector)
        cdef index N = space.N, M = 2 * N + space.P, e, at = 0, total = 0
        cdef const double[:, :, ::1] at_points, at_edges
        cdef bint regular = True
        if (jacobian.shape[0] != N + space.P or jacobian.shape[1] != space.n
                or jacobian.shape[2] != space.Q or scale.shape[0] != N + space.P):
            raise ValueError("The Jacobian or the scale does not belong to this space.")
        if sums is not None:
            at_points, at_edges = sums
            self.K = at_points.shape[0]
            if (at_points.shape[1] != N or at_points.shape[2] != space.Q
                    or at_edges.shape[0] != space.E or at_edges.shape[1] != self.K
                    or at_edges.shape[2] != N):
                raise ValueError("The sums do not belong to this space.")
        self.space = space
        for e in range(space.E):
            total += self.record_size(e)
        self.memory = Buffer(space.E * N + 2 * (M + self.K) + total)
        self.block_scales = self.memory.data
        self.end_scale = self.block_scales + space.E * N
        self.chain_scale = self.end_scale + M
        self.records = self.chain_scale + M + 2 * self.K
        self.chain = Chain(space.E, N + self.K, space.P)
        cdef double* record = self.records
        with nogil:
            for e in range(space.E):
                self.set_scale(u, &scale[0], e, e + 1)
                self.assemble(e, &jacobian[0, 0, at], record)
                regular = self.condense(e, record)
                if not regular:
                    break
                if self.K:
                    self.add_sums(e, &at_points[0, 0, at], &at_edges[e, 0, 0], record)
                record += self.record_size(e)
                at += space.order[e]
            self.set_scale(u, &scale[0], 0, space.E)
            self.widen(self.end_scale, 1, self.chain_scale, 1)
            regular = regular and self.chain.factor()
        if not regular:
            raise Singular("The collocation equations are singular.")

    cdef inline index interior(self, index e) noexcept nogil:
        return self.space.n * (self.space.order[e] - 1)

    cdef inline index own_size(self, index e) noexcept nogil:
        cdef index I = self.interior(e), N = self.space.N
        return (I + N) * (I + 2 * N + self.space.P + 2)

    cdef inline index record_size(self, index e) noexcept nogil:
        return self.own_size(e) + self.K * (self.interior(e) + 2 * self.space.N + self.space.P)

    cdef inline void widen(self, const double* row, double factor, double* out,
                           double fill) noexcept nogil:
        """A row over two nodes and the parameters, with room for the sums in each node."""
        cdef index N = self.space.N, wide = N + self.K, c
        for c in range(N):
            out[c], out[wide + c] = factor * row[c], factor * row[N + c]
        for c in range(N, wide):
            out[c] = out[wide + c] = fill
        for c in range(self.space.P):
            out[2 * wide + c] = factor * row[2 * N + c]

    cdef void set_scale(self, const double* u, const double* scale, index left,
                        index right) noexcept nogil:
        cdef index c, N = self.space.N
        for c in range(N):
            self.end_scale[c] = scale[c] + fabs(u[left * N + c])
            self.end_scale[N + c] = scale[c] + fabs(u[right * N + c])
        for c in range(self.space.P):
            self.end_scale[2 * N + c] = scale[N + c]

    cdef inline void add_row(self, double* row, double factor, index c, index k, index q,
                             double half) noexcept nogil:
        """Subtract factor times the value of row c at point q."""
        cdef index I = self.space.n * (k - 1), r, depth = self.space.rows.depth[c]
        cdef const double* shapes = &self.space.rows.shapes[depth, k, q, 0]
        cdef double taylor = factor
        for r in range(depth):
            row[I + c + r] -= taylor
            taylor *= half * ((1 + POINTS[k, q]) if q < k else 2) / (r + 1)
            factor *= half
        row[I + c + depth] -= factor * shapes[0]
        row[I + self.space.N + c + depth] -= factor * shapes[1]
        subtract(row + self.space.rows.owner[c] * (k - 1), factor, shapes + 2, k - 1)

    cdef void assemble(self, index e, const double* jacobian, double* row) noexcept nogil:
        cdef index n = self.space.n, N = self.space.N, P = self.space.P, Q = self.space.Q
        cdef index k = self.space.order[e], I = self.interior(e), W = I + 2 * N + P, q, i, c
        cdef double half = self.space.half(e), entry
        memset(row, 0, (I + N) * W * sizeof(double))
        for q in range(k):
            for i in range(n):
                for c in range(k - 1):
                    row[i * (k - 1) + c] = SLOPES[k, q, c + 2]
                row[I + self.space.rows.top[i]] = -0.5
                row[I + N + self.space.rows.top[i]] = 0.5
                for c in range(N):
                    entry = jacobian[(c * n + i) * Q + q]
                    if entry != 0:
                        self.add_row(row, half * entry, c, k, q, half)
                for c in range(P):
                    row[I + 2 * N + c] = -half * jacobian[((N + c) * n + i) * Q + q]
                row += W
        for c in range(N):
            if self.space.rows.depth[c] > 0:
                row[I + N + c] = 1
                self.add_row(row, 1, c, k, k, half)
                row += W

    cdef inline double unit(self, const double* row) noexcept nogil:
        """The factor that brings a row's largest scaled entry for the nodes to one."""
        cdef double most = TINY
        cdef index c
        for c in range(2 * self.space.N):
            most = larger(most, fabs(row[c]) * self.end_scale[c])
        return 1 / most

    cdef bint condense(self, index e, double* matrix) noexcept nogil:
        cdef index N = self.space.N, I = self.interior(e), W = I + 2 * N + self.space.P, r, c
        cdef double* scales = matrix + (I + N) * W
        cdef double* row
        cdef double factor
        for r in range(I + N):
            row = matrix + r * W
            factor = scales[r] = self.unit(row + I)
            for c in range(W):
                row[c] *= factor
        if not eliminate(matrix, I + N, W, I, scales + I + N):
            return False
        for r in range(N):
            row = matrix + (I + r) * W + I
            factor = self.block_scales[e * N + r] = self.unit(row)
            self.widen(row, factor, self.chain.blocks + (e * self.chain.N + r) * self.chain.M, 0)
        return True

    cdef void add_sums(self, index e, const double* at_points, const double* at_edge,
                       double* matrix) noexcept nogil:
        """The equations by which each sum grows across the element, without the bubbles."""
        cdef index N = self.space.N, I = self.interior(e), W = I + 2 * N + self.space.P
        cdef index k = self.space.order[e], r, c, q
        cdef double* row = matrix + self.own_size(e)
        cdef double* block
        memset(row, 0, self.K * W * sizeof(double))
        for r in range(self.K):
            for c in range(N):
                row[I + c] -= at_edge[r * N + c]
                for q in range(k):
                    self.add_row(row, at_points[(r * N + c) * self.space.Q + q], c, k, q,
                                 self.space.half(e))
            for c in range(I):
                row[c] /= matrix[c * W + c]
                subtract(row + c + 1, row[c], matrix + c * W + c + 1, W - c - 1)
            block = self.chain.blocks + (e * self.chain.N + N + r) * self.chain.M
            self.widen(row + I, 1, block, 0)
            block[N + r], block[self.chain.N + N + r] = -1, 1
            row += W

    def relation(self):
        result = empty((self.chain.N, self.chain.M))
        cdef double[:, ::1] out = result
        memcpy(&out[0, 0], self.chain.relation, out.shape[0] * out.shape[1] * sizeof(double))
        return result

    def impose(self, const double[:, ::1] conditions):
        if conditions.shape[0] != self.chain.M - self.chain.N or (
                conditions.shape[1] != self.chain.M):
            raise ValueError("The conditions do not belong to this space.")
        return self.chain.close(&conditions[0, 0], self.chain_scale)

    cdef void defect(self, index e, const double* u, const double* f, double* b,
                     double* series) noexcept nogil:
        cdef index n = self.space.n, N = self.space.N, k = self.space.order[e], i, q, c, l
        cdef index at = n * k
        cdef const double* ends = u + e * N
        cdef double half = self.space.half(e), rise
        for i in range(n):
            c = self.space.rows.top[i]
            rise = 0.5 * (ends[N + c] - ends[c])
            for q in range(k):
                b[q * n + i] = half * f[i * self.space.Q + q] - rise - dot(
                    u + self.space.bubble_at(e, i), &SLOPES[k, q, 2], k - 1)
        if N > n:
            self.space.series(u, e, series)
            for c in range(N):
                if self.space.rows.depth[c] > 0:
                    b[at] = (ends[c] - ends[N + c]) + 2 * half * series[(c + 1) * TERMS]
                    at += 1

    def correction(self, const double[::1] vector, const double[:, ::1] f,
                   const double[::1] violation):
        cdef Space space = self.space
        cdef const double* u = space.checked(vector)
        cdef index n = space.n, N = space.N, M = 2 * N + space.P, e, r, k, I, at = 0
        cdef index wide = self.chain.N, count = wide + space.P
        if f.shape[0] != n or f.shape[1] != space.Q or violation.shape[0] != count:
            raise ValueError("The residual does not belong to this space.")
        cdef Buffer work = Buffer((space.E + 1) * wide + N * TERMS + n * ORDER + 4 * count + M)
        cdef double* z = work.data
        cdef double* series = z + (space.E + 1) * wide
        cdef double* targets = series + N * TERMS
        cdef double* b = targets + count
        cdef double* record = self.records
        cdef double* scales
        result = zeros(space.size)
        cdef double[::1] view = result
        cdef double* s = &view[0]
        with nogil:
            for e in range(space.E):
                k, I = space.order[e], self.interior(e)
                scales = record + (I + N) * (I + M)
                self.defect(e, u, &f[0, at], b, series)
                for r in range(I + N):
                    b[r] *= scales[r]
                forward(record, I + N, I + M, I, scales + I + N, b)
                for r in range(n):
                    memcpy(s + space.bubble_at(e, r), b + r * (k - 1), (k - 1) * sizeof(double))
                for r in range(N):
                    z[e * wide + r] = b[I + r] * self.block_scales[e * N + r]
                for r in range(self.K):
                    z[e * wide + N + r] = -dot(record + self.own_size(e) + r * (I + M), b, I)
                record += self.record_size(e)
                at += k
            for r in range(count):
                targets[r] = -violation[r]
            self.chain.solve(z, targets, s + space.first_parameter, b)
            for e in range(space.E + 1):
                memcpy(s + e * N, z + e * wide, N * sizeof(double))
            record = self.records
            for e in range(space.E):
                k, I = space.order[e], self.interior(e)
                for r in range(n):
                    memcpy(b + r * (k - 1), s + space.bubble_at(e, r), (k - 1) * sizeof(double))
                memcpy(b + I, s + e * N, 2 * N * sizeof(double))
                memcpy(b + I + 2 * N, s + space.first_parameter, space.P * sizeof(double))
                backward(record, I + M, I, I + M, b)
                for r in range(n):
                    memcpy(s + space.bubble_at(e, r), b + r * (k - 1), (k - 1) * sizeof(double))
                record += self.record_size(e)
        return result

    cdef void respond(self, const double* jumps, double* z, double* work) noexcept nogil:
        cdef index N = self.chain.N, M = self.chain.M, e, r
        for e in range(self.chain.E):
            for r in range(N):
                z[e * N + r] = -dot(self.chain.blocks + (e * N + r) * M, jumps + e * N, N)
        memset(work, 0, M * sizeof(double))
        self.chain.solve(z, work, work + M, work + 2 * M)

    cdef void respond_transposed(self, double* z, double* jumps, double* work) noexcept nogil:
        cdef index N = self.chain.N, M = self.chain.M, e, r
        self.chain.solve_transposed(z, work)
        memset(jumps, 0, self.chain.E * N * sizeof(double))
        for e in range(self.chain.E):
            for r in range(N):
                subtract(jumps + e * N, z[e * N + r], self.chain.blocks + (e * N + r) * M, N)

    def stability_constant(self):
        cdef index E = self.chain.E, N = self.chain.N, e, i
        cdef Buffer memory = Buffer((2 * E + 1) * N + 4 * self.chain.M)
        cdef double* jumps = memory.data
        cdef double* z = jumps + E * N
        cdef double* work = z + (E + 1) * N
        with nogil:
            memset(jumps, 0, E * N * sizeof(double))
            for e in range(E):
                for i in range(self.space.N):
                    jumps[e * N + i] = cos(GOLDEN_ANGLE * (e * self.space.N + i))
            self.respond(jumps, z, work)
            keep_longest(z, E + 1, N, self.space.N)
            self.respond_transposed(z, jumps, work)
            keep_longest(jumps, E, N, self.space.N)
            self.respond(jumps, z, work)
        return keep_longest(z, E + 1, N, self.space.N)


cdef double keep_longest(double* rows, index count, index N, index used) noexcept nogil:
    """Scale the longest row to length one and clear the others. Returns its length.

    Only the first `used` entries of a row count.
    """
    cdef index i, best = 0
    cdef double length = 0
    for i in range(count):
        if dot(rows + i * N, rows + i * N, used) > length:
            best, length = i, dot(rows + i * N, rows + i * N, used)
    length = sqrt(length)
    for i in range(count * N):
        rows[i] = rows[i] / larger(length, TINY) if best * N <= i < best * N + used else 0
    return length
