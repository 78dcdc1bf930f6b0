cimport cython
from libc cimport math

from pulsestream.core cimport backgrounds
from pulsestream.core.backgrounds cimport Background
from pulsestream.core.ring cimport Ring

cdef double ROUNDING, LEAST_VARIANCE, MOST_CORRELATION, LOUDER_COST, CAP_SIGMAS, CAP_SHARE
cdef double CORRELATION_DOUBT


@cython.final
cdef class Fit:
    cdef Background background
    cdef double[::1] values, errors, response
    cdef readonly long long start, length, split
    cdef readonly double reference, floor, level, slope, correlation, step, information, pooled_correlation
    cdef readonly double squares_before, squares_after, cost_with, cost_without, before, after

    cdef int _load(self, Ring ring, long long start) except -1
    cdef void predict(self, Background background) noexcept
    cdef void locate(self, long long first, long long last, double correlation, double sigma) noexcept
    cdef void weigh(self, double known_correlation, double known_weight) noexcept
    cdef void _weigh_before(self, double known_correlation, double known_weight) noexcept
    cdef inline double _whitened(self, long long age, double correlation) noexcept
    cdef inline double _residual(self, long long age) noexcept
    cdef double _cost(self, double squares_after) noexcept
    cdef long long freedom(self) noexcept
    cdef double sigma(self) noexcept
    cdef double step_error(self) noexcept
    cdef double gain(self, double inflation) noexcept
    cdef double tail_inflation(self) noexcept
    cdef double measure(self, long long left_out) noexcept
