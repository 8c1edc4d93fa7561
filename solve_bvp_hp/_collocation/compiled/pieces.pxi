# The solution in powers of x on a finer mesh, and its residual: see batched/pieces.py.

cdef double INSET_ULPS = thresholds.INSET_ULPS
cdef double FILL_SLACK = thresholds.FILL_SLACK
cdef double END_SPENT = thresholds.END_SPENT, END_SLOPE = thresholds.END_SLOPE
cdef index LEAST_SAMPLES = thresholds.LEAST_SAMPLES


cdef enum:
    LANES = 6  # points that are worked on side by side, in registers


cdef inline void legendre_lanes(const double* t, index terms, double* values) noexcept nogil:
    """`legendre_at` for LANES points, as [degree, point]."""
    cdef index l, q
    for q in range(LANES):
        values[q], values[LANES + q] = 1, t[q]
    for l in range(1, terms - 1):
        for q in range(LANES):
            values[(l + 1) * LANES + q] = (RISE[l] * t[q] * values[l * LANES + q]
                                           - FALL[l] * values[(l - 1) * LANES + q])


def powers(Space space not None, const double[::1] vector, const double[::1] nodes,
           index most=TERMS):
    cdef const double* u = space.checked(vector)
    cdef index N = space.N, D = min(max(most, 1), space.width + 1 + space.rank), m = nodes.shape[0] - 1
    cdef index i = 0, c, d, l, q, count, terms = 0, e = -1
    cdef Buffer work = Buffer(D * N * TERMS)
    cdef double* row
    cdef double values[TERMS * LANES]
    cdef double t[LANES]
    cdef double total[LANES]
    cdef double factor
    result = empty((D, m, N))
    cdef double[:, :, ::1] out = result
    with nogil:
        while i < m:
            if e < 0 or (e < space.E - 1 and nodes[i] >= space.edge[e + 1]):
                e += 1
                while e < space.E - 1 and nodes[i] >= space.edge[e + 1]:
                    e += 1
                terms = space.order[e] + space.rank
                space.series(u, e, work.data)
                for d in range(1, min(terms, D)):
                    factor = 1 / (d * space.half(e))
                    for c in range(N):
                        row = work.data + (d * N + c) * TERMS
                        differentiate(row - N * TERMS, terms - d + 1, row)
                        for l in range(terms - d):
                            row[l] *= factor
            count = 1
            while count < LANES and i + count < m and (
                    e == space.E - 1 or nodes[i + count] < space.edge[e + 1]):
                count += 1
            for q in range(LANES):
                t[q] = (nodes[i + min(q, count - 1)] - space.edge[e]) / space.half(e) - 1
            legendre_lanes(t, terms, values)
            for d in range(D):
                for c in range(N):
                    row = work.data + (d * N + c) * TERMS
                    for q in range(LANES):
                        total[q] = 0
                    for l in range(terms - d):
                        for q in range(LANES):
                            total[q] += row[l] * values[l * LANES + q]
                    for q in range(count):
                        out[D - 1 - d, i + q, c] = total[q]
            if nodes[i] == space.edge[e]:
                memcpy(&out[D - 1, i, 0], u + e * N, N * sizeof(double))
            i += count
    return result


def bends(const double[:, :, ::1] pieces, const double[::1] nodes, const double[::1] floor,
          double chord, double tol):
    cdef index D = pieces.shape[0], m = pieces.shape[1], N = pieces.shape[2], i, c, q, d, j
    cdef Buffer work = Buffer(m * N)
    cdef double taylor[5]
    cdef double h, s, top, bottom, second, fourth, lowest, flattest, allowed
    result = zeros((3, m))
    cdef double[:, ::1] out = result
    with nogil:
        for c in range(N):
            top, bottom = -INFINITY, INFINITY
            for i in range(m):
                h = nodes[i + 1] - nodes[i]
                second, fourth, lowest, flattest = 0, 0, INFINITY, INFINITY
                for q in range(4):
                    s = h * (q + 0.5) / 4
                    memset(taylor, 0, sizeof(taylor))
                    for d in range(D):
                        for j in range(4, 0, -1):
                            taylor[j] = taylor[j] * s + taylor[j - 1]
                        taylor[0] = taylor[0] * s + pieces[d, i, c]
                    top = larger(top, taylor[0] + fabs(taylor[1]) * h / 8)
                    bottom = smaller(bottom, taylor[0] - fabs(taylor[1]) * h / 8)
                    lowest = smaller(lowest, larger(fabs(taylor[0]) - fabs(taylor[1]) * h / 5, 0))
                    flattest = smaller(flattest, fabs(taylor[1]))
                    second = larger(second, fabs(taylor[2]))
                    fourth = larger(fourth, fabs(taylor[4]))
                work.data[i] = second * h * h / 4
                fourth *= h * h * h
                out[1, i] = larger(out[1, i], fourth * h / 16 / (tol * (floor[c] + lowest)))
                out[2, i] = larger(out[2, i], fourth / 8 / (tol * (1 + flattest)))
            allowed = chord * (top - bottom) + 0.1 * tol * (
                floor[c] + larger(fabs(top), fabs(bottom)))
            for i in range(m):
                out[0, i] = larger(out[0, i], work.data[i] / allowed)
    return result


def filled(const double[::1] nodes, const double[:, ::1] bends, double room):
    cdef index m = nodes.shape[0] - 1, i, q, parts, at = 0
    cdef Buffer work = Buffer(m)
    cdef double* extra = work.data
    cdef double h, wanted, total = 0, running = 0, given = 0
    for i in range(m):
        h = nodes[i + 1] - nodes[i]
        wanted = sqrt(larger(bends[0, i], sqrt(bends[1, i])))
        extra[i] = 0
        if wanted > 1:
            wanted = smaller(FILL_SLACK * wanted, h / (64 * DBL_EPSILON * (fabs(nodes[i + 1]) + h)))
            extra[i] = round_down(smaller(wanted, 1e6))
        total += extra[i]
    if total > room:
        for i in range(m):
            running += extra[i]
            extra[i] = round_down(running * round_down(room) / total) - given
            given += extra[i]
        total = given
    result = empty(m + 1 + <index> total)
    cdef double[::1] out = result
    for i in range(m):
        parts = <index> extra[i] + 1
        h = (nodes[i + 1] - nodes[i]) / parts
        for q in range(parts):
            out[at + q] = nodes[i] + q * h
        at += parts
    out[at] = nodes[m]
    return result


def lower_end_degrees(double[:, :, ::1] pieces, const double[::1] nodes,
                      const double[:, ::1] allowed, const double[::1] floor, double tol):
    cdef index D = pieces.shape[0], m = pieces.shape[1], end, i, c, d, j
    cdef const double[:, ::1] bubbles, weigh
    bubbles, weigh = basis.flat_bubbles(D)
    cdef double scales[TERMS]
    cdef double scaled[TERMS]
    cdef double h, limit, weight, tail, change = 0
    for end in range(min(m, 2)):
        i = end * (m - 1)
        h = nodes[i + 1] - nodes[i]
        scales[0] = 1
        for d in range(1, D):
            scales[d] = scales[d - 1] * h
        for c in range(pieces.shape[2]):
            for d in range(D):
                scaled[d] = pieces[D - 1 - d, i, c] * scales[d]
            limit = END_SPENT * smaller(allowed[end * (allowed.shape[0] - 1), c],
                                        h * tol / END_SLOPE * (1 + fabs(pieces[D - 2, i, c])))
            tail = 0
            for d in range(D - 1, 3, -1):
                weight = dot(&weigh[d - 4, 0], scaled, D)
                if not tail + fabs(weight) <= limit:
                    break
                tail += fabs(weight)
                if weight != 0:
                    for j in range(2, d):
                        pieces[D - 1 - j, i, c] -= weight * bubbles[j, d - 4] / scales[j]
                pieces[D - 1 - d, i, c] = 0
            change = larger(change, tail / (floor[c] + fabs(pieces[D - 1, i, c])))
    return change


cdef inline double ulp_of(const double* nodes, index i) noexcept nogil:
    return DBL_EPSILON * larger(fabs(nodes[i]), fabs(nodes[i + 1]))


def probe(const double[:, :, ::1] pieces, const double[::1] nodes, double spacing,
          double left_margin, double right_margin):
    cdef index D = pieces.shape[0], m = pieces.shape[1], N = pieces.shape[2], i, c, q, d, count
    cdef double h, inset, step, entry
    cdef double value[LANES]
    cdef double slope[LANES]
    cdef double s[LANES]
    cdef index at
    offsets = empty(m + 1, intp)
    cdef index[::1] start = offsets
    start[0] = 0
    for i in range(m):
        h = nodes[i + 1] - nodes[i]
        count = <index> smaller(larger(ceil(h / spacing) + 1, LEAST_SAMPLES),
                                h / (32 * ulp_of(&nodes[0], i)))
        start[i + 1] = start[i] + (count if count >= LEAST_SAMPLES else 1)
    points, values, slopes = empty(start[m]), empty((N, start[m])), empty((N, start[m]))
    cdef double[::1] x = points
    cdef double[:, ::1] y = values
    cdef double[:, ::1] dy = slopes
    with nogil:
        for i in range(m):
            count = start[i + 1] - start[i]
            x[start[i]] = nodes[i]
            if count > 1:
                step = (nodes[i + 1] - nodes[i]) / (count - 1)
                inset = smaller(larger(INSET_ULPS * ulp_of(&nodes[0], i), 1e-13 * step), step / 8)
                for q in range(1, count - 1):
                    x[start[i] + q] = nodes[i] + q * step
                x[start[i]] += larger(inset, left_margin * step if i == 0 else 0)
                x[start[i + 1] - 1] = nodes[i + 1] - larger(
                    inset, right_margin * step if i == m - 1 else 0)
            at = start[i]
            while at < start[i + 1]:
                count = min(<index> LANES, start[i + 1] - at)
                for q in range(LANES):
                    s[q] = x[at + min(q, count - 1)] - nodes[i]
                for c in range(N):
                    for q in range(LANES):
                        value[q], slope[q] = pieces[0, i, c], 0
                    for d in range(1, D):
                        entry = pieces[d, i, c]
                        for q in range(LANES):
                            slope[q] = slope[q] * s[q] + value[q]
                            value[q] = value[q] * s[q] + entry
                    for q in range(count):
                        y[c, at + q], dy[c, at + q] = value[q], slope[q]
                at += count
    return points, values, slopes, offsets


def residuals(const double[:, ::1] slopes, const double[:, ::1] f, const index[::1] start,
              const double[:, ::1] noise):
    cdef index n = f.shape[0], m = start.shape[0] - 1, i, j, q, first, last
    cdef double gap, inverse, weight, part, total, beyond
    if slopes.shape[0] != n or slopes.shape[1] != f.shape[1] or f.shape[1] != start[m]:
        raise ValueError("The slopes and the right-hand sides differ in shape.")
    result = empty((2, m))
    cdef double[:, ::1] out = result
    with nogil:
        for i in range(m):
            first, last = start[i], start[i + 1] - 1
            total, beyond = 0, 0
            for j in range(n):
                for q in range(first, last + 1):
                    gap, inverse, weight = fabs(slopes[j, q] - f[j, q]), fabs(f[j, q]), 1
                    if first < last and (q == first or q == last):
                        inverse = larger(inverse, fabs(f[j, q + 1 if q == first else q - 1]))
                        weight = 0.5
                    inverse = 1 / (1 + inverse)
                    part = gap * inverse
                    total += weight * part * part
                    part = larger(gap - noise[i, j], 0) * inverse
                    beyond += weight * part * part
            out[0, i] = sqrt(total / max(last - first, 1))
            out[1, i] = sqrt(beyond / max(last - first, 1)) if isfinite(total) else INFINITY
            if first == last:
                out[1, i] = 0
    return result
