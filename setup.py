"""Compile the modules that have a .pxd file beside them; without a C compiler, leave them be."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # the annotations are for mypy; the C types are in the .pxd
    "infer_types": True,
    "auto_pickle": False,
    "cdivision": True,
    "boundscheck": False,  # rings mask their indices; other loaded ones pass `is_sound`
    "wraparound": False,
    "initializedcheck": False,
}
# Fused multiply-adds round differently from Python, and both cores must give the same events.
C_FLAGS = ["/fp:precise"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]
if sys.platform != "win32":
    C_FLAGS.append("-fno-math-errno")  # lets sqrt be one instruction
# Cython's support code is built once, here, instead of into every module.
SUPPORT = "pulsestream.core._support"


class BuildAllOrNone(build_ext):
    """Compiled modules call each other's C functions, so half a build would not import."""

    def run(self):
        try:
            super().run()
        except (CCompilerError, ExecError, PlatformError) as error:
            self.warn(f"using the plain Python core, since compiling failed: {error}")
            self.inplace = False
            for extension in self.extensions:
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
            self.extensions = []


extensions = [
    Extension(
        ".".join(types.with_suffix("").parts),
        [types.with_suffix(".py").as_posix()],
        extra_compile_args=C_FLAGS,
    )
    for types in sorted(Path("pulsestream").rglob("*.pxd"))
]
extensions.append(Extension(SUPPORT, ["build/_support.c"], extra_compile_args=C_FLAGS))
setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build",
        force=True,  # its own check misses .pxd files that are cimported as modules
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SUPPORT,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
    cmdclass={"build_ext": BuildAllOrNone},
)
