# The linear collocation equations, condensed and factorised: see batched/factors.py.
#
# An element's record is its matrix, row scales and pivots. The rows are the collocation
# equations point by point, then the continuity of the integrated rows. The columns are
# the bubbles unknown by unknown, the left and right nodes, and the parameters.

cdef object Singular = np.linalg.LinAlgError
cdef double GOLDEN_ANGLE = thresholds.GOLDEN_ANGLE


@cython.final
cdef class Factors:
    cdef Space space
    cdef Chain chain
    cdef Buffer memory
    cdef double* block_scales  # (E, N)
    cdef double* end_scale  # (2N + P)
    cdef double* records

    def __init__(self, Space space not None, const double[::1] vector,
                 const double[:, :, ::1] jacobian, const double[::1] scale):
        cdef const double* u = space.checked(vector)
        cdef index N = space.N, M = 2 * N + space.P, e, at = 0, total = 0
        cdef bint regular = True
        if (jacobian.shape[0] != N + space.P or jacobian.shape[1] != space.n
                or jacobian.shape[2] != space.Q or scale.shape[0] != N + space.P):
            raise ValueError("The Jacobian or the scale does not belong to this space.")
        self.space = space
        for e in range(space.E):
            total += self.record_size(e)
        self.memory = Buffer(space.E * N + M + total)
        self.block_scales = self.memory.data
        self.end_scale = self.block_scales + space.E * N
        self.records = self.end_scale + M
        self.chain = Chain(space.E, N, space.P)
        cdef double* record = self.records
        with nogil:
            for e in range(space.E):
                self.set_scale(u, &scale[0], e, e + 1)
                self.assemble(e, &jacobian[0, 0, at], record)
                regular = self.condense(e, record)
                if not regular:
                    break
                record += self.record_size(e)
                at += space.order[e]
            self.set_scale(u, &scale[0], 0, space.E)
            regular = regular and self.chain.factor()
        if not regular:
            raise Singular("The collocation equations are singular.")

    cdef inline index interior(self, index e) noexcept nogil:
        return self.space.n * (self.space.order[e] - 1)

    cdef inline index record_size(self, index e) noexcept nogil:
        cdef index I = self.interior(e), N = self.space.N
        return (I + N) * (I + 2 * N + self.space.P + 2)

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
        cdef index N = self.space.N, M = self.chain.M, I = self.interior(e), W = I + M, r, c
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
            for c in range(M):
                self.chain.blocks[(e * N + r) * M + c] = factor * row[c]
        return True

    def relation(self):
        result = empty((self.chain.N, self.chain.M))
        cdef double[:, ::1] out = result
        memcpy(&out[0, 0], self.chain.relation, out.shape[0] * out.shape[1] * sizeof(double))
        return result

    def impose(self, const double[:, ::1] conditions):
        if conditions.shape[0] != self.chain.M - self.chain.N or (
                conditions.shape[1] != self.chain.M):
            raise ValueError("The conditions do not belong to this space.")
        return self.chain.close(&conditions[0, 0], self.end_scale)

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
        cdef index n = space.n, N = space.N, M = self.chain.M, e, r, k, I, at = 0
        if f.shape[0] != n or f.shape[1] != space.Q or violation.shape[0] != M - N:
            raise ValueError("The residual does not belong to this space.")
        cdef Buffer work = Buffer(N * TERMS + M + n * ORDER + 2 * M)
        cdef double* series = work.data
        cdef double* targets = series + N * TERMS
        cdef double* b = targets + M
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
                    s[e * N + r] = b[I + r] * self.block_scales[e * N + r]
                record += self.record_size(e)
                at += k
            for r in range(M - N):
                targets[r] = -violation[r]
            self.chain.solve(s, targets, s + space.first_parameter, b)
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
        cdef index E = self.chain.E, N = self.chain.N, i
        cdef Buffer memory = Buffer((2 * E + 1) * N + 4 * self.chain.M)
        cdef double* jumps = memory.data
        cdef double* z = jumps + E * N
        cdef double* work = z + (E + 1) * N
        with nogil:
            for i in range(E * N):
                jumps[i] = cos(GOLDEN_ANGLE * i)
            self.respond(jumps, z, work)
            keep_longest(z, E + 1, N)
            self.respond_transposed(z, jumps, work)
            keep_longest(jumps, E, N)
            self.respond(jumps, z, work)
        return keep_longest(z, E + 1, N)


cdef double keep_longest(double* rows, index count, index N) noexcept nogil:
    """Scale the longest row to length one and clear the others. Returns its length."""
    cdef index i, best = 0
    cdef double length = 0
    for i in range(count):
        if dot(rows + i * N, rows + i * N, N) > length:
            best, length = i, dot(rows + i * N, rows + i * N, N)
    length = sqrt(length)
    for i in range(count * N):
        rows[i] = rows[i] / larger(length, TINY) if best * N <= i < best * N + N else 0
    return length
