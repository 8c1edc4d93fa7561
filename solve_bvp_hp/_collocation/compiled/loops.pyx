# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False, binding=False
"""The compiled kernel. Arrays that come in are C-contiguous and are never changed."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, asinh, ceil, cos, fabs, floor as round_down, isfinite, sqrt
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memset

import numpy as np

from solve_bvp_hp._collocation import basis, thresholds

ctypedef Py_ssize_t index

cdef extern from "vectors.h" nogil:
    void update_rows(double* rows, index count, index width, const double* lead, index c,
                     index last)
    double long_dot(const double* a, const double* b, index n)

cdef enum:
    ORDER = 18  # basis.TABLE_ORDER
    TERMS = 26  # basis.TABLE_TERMS

if (ORDER, TERMS) != (basis.TABLE_ORDER, basis.TABLE_TERMS):
    raise ImportError("The compiled kernel is out of date; build the package again.")

cdef object empty = np.empty
cdef object zeros = np.zeros
cdef object intp = np.intp

cdef const double[:, ::1] POINTS = basis.POINTS
cdef const double[:, ::1] WEIGHTS = basis.WEIGHTS
cdef const double[:, :, ::1] LEGENDRE = basis.LEGENDRE
cdef const double[:, :, ::1] CARRIED = basis.carried_tails()
cdef const double[:, :, ::1] SLOPES = basis.shape_slopes()


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double dot(const double* a, const double* b, index n) noexcept nogil:
    cdef double total = 0
    cdef index i
    for i in range(n):
        total += a[i] * b[i]
    return total


cdef inline void subtract(double* a, double factor, const double* b, index n) noexcept nogil:
    cdef index i
    for i in range(n):
        a[i] -= factor * b[i]


@cython.final
cdef class Buffer:
    """Uninitialised doubles that live as long as the object."""

    cdef double* data

    def __cinit__(self, index size):
        self.data = <double*> malloc((size + 1) * sizeof(double))
        if self.data == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.data)


include "differences.pxi"
include "space.pxi"
include "measures.pxi"
include "chain.pxi"
include "factors.pxi"
include "pieces.pxi"
