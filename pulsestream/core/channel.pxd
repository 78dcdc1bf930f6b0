cimport cython
from libc cimport math

from pulsestream.core cimport backgrounds
from pulsestream.core.backgrounds cimport Background
from pulsestream.core.fit cimport Fit
from pulsestream.core.proposals cimport Proposer
from pulsestream.core.ring cimport Ring

cdef double GATE_SHARE, VARIANCE_CLIP, MARGIN_SHARE, LASTING_SHARE, WANDER_COST, SLOPE_COST, WANDER_DOUBT, HISTORY, MOST_HANDICAP, RETRY
cdef long long WATCH, YOUNG, VARIANCE_MEMORY, REVIEW, NFIT, NCONTEST


@cython.final
cdef class Channel:
    cdef Background background
    cdef readonly Ring ring
    cdef readonly Proposer proposer
    cdef public double[::1] handicaps, correlations, costs, seen_correlations
    cdef public long long shortest, taken, start, variance_count, watch_until, next_try, window
    cdef public double threshold, gate, reference, level, slope, correlation, previous, variance, known, score

    cdef void push(self, double x) noexcept
    cdef void restart(self, long long start) noexcept
    cdef bint suspicious(self) noexcept
    cdef bint due(self) noexcept
    cdef bint _review_due(self) noexcept
    @cython.locals(fit=Fit)
    cdef Fit examine(self)
    cdef double _trust(self) noexcept
    cdef void _weigh(self, Fit fit) noexcept
    @cython.locals(background=Background, winner=Background)
    cdef double _contest(self, Fit fit) noexcept
    cdef void _adopt(self, Fit fit) noexcept
    @cython.locals(background=Background)
    cdef void learn(self, Fit fit) noexcept
