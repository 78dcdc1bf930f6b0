"""The numerical core: plain Python that Cython compiles, with the C types in the .pxd files."""

from pulsestream.core import engine

COMPILED = not str(engine.__file__).endswith(".py")
