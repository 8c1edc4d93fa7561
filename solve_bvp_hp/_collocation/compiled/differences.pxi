# Jacobians by differences: see _problem/differences.py.

cdef double ROOT_EPS = sqrt(DBL_EPSILON)


def forward_differences(function, state, value, const double[::1] base):
    cdef const double[::1] z = state.ravel()
    cdef const double[::1] f = value.ravel()
    cdef index rows = base.shape[0], Q = z.shape[0] // rows, n = f.shape[0] // Q, c, i, q
    cdef Buffer work = Buffer(Q)
    cdef double* step = work.data
    cdef double* row
    cdef const double[::1] found
    cdef double[::1] moved
    result = empty(rows * n * Q)
    cdef double[::1] out = result
    for c in range(rows):
        trial = state.copy()
        moved = trial.ravel()
        for q in range(Q):
            moved[c * Q + q] += ROOT_EPS * (fabs(z[c * Q + q]) + base[c])
            step[q] = moved[c * Q + q] - z[c * Q + q]
        found = function(trial).ravel()
        if found.shape[0] != n * Q:
            raise ValueError("The function's result has changed its size.")
        for i in range(n):
            row = &out[(c * n + i) * Q]
            for q in range(Q):
                row[q] = (found[i * Q + q] - f[i * Q + q]) / step[q]
    return result.reshape((rows,) + value.shape)
