cimport cython
from libc cimport math

from pulsestream.core cimport spikes
from pulsestream.core.channel cimport Channel
from pulsestream.core.engine cimport Engine
from pulsestream.core.fit cimport Fit
from pulsestream.core.spikes cimport SpikeFilter

cdef double THRESHOLD_AT_100K, NOISE_EXTRA, LEAST_NOISE_RATIO, FLICKER, UNSETTLED
cdef long long NOISE_SHORTEST


cdef class AdaptiveEngine(Engine):
    cdef readonly SpikeFilter spikes
    cdef readonly Channel levels, noise
    cdef public double min_change
    cdef public bint rises, falls, means, variances
    cdef public long long last_change

    cdef bint take(self, double x) except -1
    cdef bint _level_change(self) except -1
    cdef bint _noise_change(self) except -1
    cdef bint _report(self, bint of_variance, long long at, double before, double after, Channel channel) except -1
    cdef bint flush(self) except -1
    cdef bint warning(self)
    cdef bint warming_up(self)
    cdef double statistic(self)
    cdef double level(self)
