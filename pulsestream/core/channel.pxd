cimport cython
from libc cimport math

from pulsestream.core cimport backgrounds, evidence
from pulsestream.core.backgrounds cimport Background
from pulsestream.core.contest cimport Contest
from pulsestream.core.fit cimport Fit
from pulsestream.core.proposals cimport Proposer
from pulsestream.core.ring cimport Ring

cdef double GATE_SHARE, RIVAL_SHARE, PERSISTENCE_SHARE, CONTEST_SHARE, MOVING_DOUBT
cdef double SCALE_DISCOUNT, USUAL_SINCE, RETRY, LEAST_SHORTFALL, STALE
cdef double VARIANCE_CLIP, OBVIOUS, FAR, INEXPERIENCE, GLANCE_SHARE
cdef long long WATCH, FRESH, GLANCE, LEAST_GLANCE, YOUNG, REVIEW, SETTLING, VARIANCE_MEMORY


@cython.final
cdef class Channel:
    cdef readonly Ring ring
    cdef readonly Proposer proposer
    cdef readonly Contest contest
    cdef Background background
    cdef bint of_level, contested
    cdef long long shortest, window
    cdef double threshold, gate, gain, lead, least_t
    cdef public long long taken, start, variance_count, watch_until, fresh_from
    cdef public long long watch_from, next_try, next_review
    cdef public double heading, reference, level, slope, correlation, previous, variance

    cdef bint push(self, double x) noexcept
    cdef void _watch(self, long long window) noexcept
    cdef inline void _learn_variance(self, double square) noexcept
    cdef bint suspicious(self) noexcept
    cdef inline bint watching(self) noexcept
    cdef void restart(self, long long start) noexcept
    @cython.locals(review=bint, promising=bint, possible=bint)
    cdef bint examine(self, Fit fit) noexcept
    cdef void _predict(self, Fit fit, long long length) noexcept
    cdef void _locate(self, Fit fit, long long earliest, double correlation, double sigma) noexcept
    cdef bint _try(self, Fit fit, long long earliest, double share) noexcept
    cdef bint _is_obvious(self, Fit fit) noexcept
    cdef void learn(self, Fit fit) noexcept
    @cython.locals(wait=cython.longlong)
    cdef void _wait(self, Fit fit) noexcept
    @cython.locals(settling=bint)
    cdef void _hold_contest(self, Fit fit, long long earliest) noexcept
    cdef void _adopt(self, Fit fit) noexcept
    cdef double needed(self, Fit fit) noexcept
    cdef bint convincing(self, Fit fit) noexcept
    cdef bint confirms(self, Fit fit) noexcept
    cdef bint _lasts(self, Fit fit) noexcept
    cdef bint was_proposed(self, Fit fit) noexcept
