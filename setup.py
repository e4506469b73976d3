"""The ROS-free library and command line, for pip. CMakeLists.txt uses it to build the kernels."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

HERE = Path(__file__).parent
MANIFEST = ElementTree.parse(HERE / "package.xml")
BUNDLED = {
    "wsn_tracking.share.config": "config",
    "wsn_tracking.share.config.scenarios": "config/scenarios",
    "wsn_tracking.share.config.maps": "config/maps",
    "wsn_tracking.share.msg": "msg",
}
KERNELS = (
    "adjustment",
    "banded",
    "blocking",
    "clocks",
    "fixes",
    "maps",
    "mixture",
    "motion",
    "particles",
    "propagation",
    "ranging",
    "rays",
    "records",
    "rounds",
    "scans",
)
# From Cython 3.1 on, what all kernels need of it is one module, which halves the time of a build.
SHARED = "wsn_tracking.kernels._shared"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "cpow": True,
    "binding": False,
    "auto_pickle": False,
}
# These let the loops be vectorised. Unlike -ffast-math they keep NaN, which the kernels test for.
UNIX_FLAGS = ["-O3", "-g0", "-fno-wrapv", "-fno-math-errno"]
# These methods, with all that they call, are compiled a second time for AVX2, and the loader picks.
# That has no fused multiply-add, so the results are the same on every x86-64 processor.
WIDE_METHODS = {
    "adjustment": ("_linearise", "_accumulate", "_step"),
    "blocking": ("link", "evaluate", "persist"),
    "mixture": ("mix",),
    "motion": ("predict",),
    "ranging": ("decay", "_linearise", "_expect", "_take"),
}
WIDE = """
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
__attribute__((target_clones("avx2", "default"), flatten))
#endif
"""
# In these, the turns of a loop over `f` do not depend on each other. A loop of four that was
# unrolled first would not be vectorised.
LANE_KERNELS = ("adjustment", "mixture", "motion", "propagation", "ranging")
OVER_LANES = r"^ *for \(.*\n *__pyx_v_f = "
INDEPENDENT = """
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC ivdep
#pragma GCC unroll 1
#endif
"""
# Most of a kernel's C runs once or never: its import, and the Python side of Cython's arrays.
# Optimising that would only take time.
SELDOM = r"__pyx_pymod_exec|__Pyx_(Init|modinit|Create)|MemoryView|_memview_|ellips|pickle|_cython_"
PLAIN = """
#if defined(__GNUC__) && !defined(__clang__)
__attribute__((optimize("O0")))
#endif
"""
NO_CYTHON = (
    "error: wsn_tracking needs Cython 3 to build. Install it with `sudo apt install cython3` "
    "(Ubuntu 24.04 and later), or on older systems with `pip install --user 'Cython>=3.0.8'`. "
    "Debian 12 also wants --break-system-packages."
)
NO_COMPILER = (
    "error: wsn_tracking could not compile its kernels ({}).\n"
    "It needs a C compiler and Python's headers. Install them with "
    "`sudo apt install gcc python3-dev` (Debian, Ubuntu), `sudo dnf install gcc python3-devel` "
    "(Fedora), `xcode-select --install` (macOS), or Microsoft's C++ Build Tools (Windows)."
)


def translated(source: str, folder: Path) -> str:
    """Cython's C for a kernel, with the attributes above, for which it has no syntax."""
    target = folder / f"{Path(source).stem}.c"
    if target.exists() and target.stat().st_mtime > newest(source, __file__):
        return str(target)
    directives = ",".join(f"{name}={value}" for name, value in DIRECTIVES.items())
    raw = folder / "raw" / target.name
    words = [source, "-o", str(raw), *[f"--shared={SHARED}"] * can_share()]
    if target.stem == "_shared":
        words = [f"--generate-shared={raw}"]
    subprocess.run([sys.executable, "-m", "cython", "-X", directives, *words], check=True)
    wide = "|".join(WIDE_METHODS.get(target.stem, ["no such method"]))

    def marked(found: re.Match[str]) -> str:
        if re.search(rf"__pyx_p?f_\w+[a-z]_\d*({wide})$", found[1]):
            return WIDE + found[0]
        return PLAIN + found[0] if re.search(SELDOM, found[1]) else found[0]

    definition = r"^static (?!CYTHON_INLINE)[\w *]*?(\w+)\([^;\n]*$"
    code = re.sub(definition, marked, raw.read_text(encoding="utf-8"), flags=re.MULTILINE)
    if target.stem in LANE_KERNELS:
        code = re.sub(OVER_LANES, INDEPENDENT + r"\g<0>", code, flags=re.MULTILINE)
    target.write_text(code, encoding="utf-8")
    return str(target)


def newest(*paths: str) -> float:
    """When the last of these files was changed."""
    return max(Path(path).stat().st_mtime for path in paths if Path(path).exists())


def cython_version() -> tuple[int, ...]:
    """(0, 0) if there is none."""
    try:
        from Cython import __version__
    except ImportError:
        return 0, 0
    return tuple(map(int, re.findall(r"\d+", __version__)[:3]))


def can_share() -> bool:
    """Whether the kernels use the module SHARED."""
    return cython_version() >= (3, 1)


def extensions() -> list[Extension]:
    """None if the caller compiles them by itself, as scripts/with-ros does."""
    if os.environ.get("WSN_WITHOUT_KERNELS"):
        return []
    sources = {f"wsn_tracking.kernels.{one}": [f"wsn_tracking/kernels/{one}.py"] for one in KERNELS}
    return [Extension(*one) for one in (sources | ({SHARED: []} if can_share() else {})).items()]


class BuildKernels(build_ext):
    """Translates the kernels to C inside the build folder, and compiles them."""

    def run(self) -> None:
        if cython_version() < (3, 0):
            raise SystemExit(NO_CYTHON)
        self.parallel = self.parallel or os.cpu_count()
        try:
            super().run()
        except (CCompilerError, ExecError, PlatformError, FileNotFoundError) as error:
            raise SystemExit(NO_COMPILER.format(error)) from None

    def build_extensions(self) -> None:
        # Fail before the slow translation, and also if only Python's headers are missing.
        probe = Path(self.build_temp, "probe.c")
        probe.parent.mkdir(parents=True, exist_ok=True)
        probe.write_text("#include <Python.h>\n")
        self.compiler.compile([str(probe)], output_dir=self.build_temp)
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        source = f"{extension.name.replace('.', '/')}.py"
        # A kernel and the module SHARED must come from one version.
        folder = Path(self.build_temp, "cython-" + ".".join(map(str, cython_version())))
        (folder / "raw").mkdir(parents=True, exist_ok=True)
        extension.sources = [translated(source, folder)]
        extension.extra_compile_args = [] if os.name == "nt" else UNIX_FLAGS
        super().build_extension(extension)


setup(
    name="wsn_tracking",
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    long_description=(HERE / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=[*find_packages(include=["wsn_tracking*"]), *BUNDLED],
    package_dir=BUNDLED,
    package_data={
        **{name: ["*.yaml", "*.png", "*.rviz", "*.msg"] for name in BUNDLED},
        "wsn_tracking.reporting": ["assets/*"],
        "wsn_tracking.server": ["assets/*"],
        "wsn_tracking": ["py.typed"],
    },
    ext_modules=extensions(),
    cmdclass={"build_ext": BuildKernels},
    install_requires=[
        "numpy>=1.26",
        "scipy>=1.11",
        "matplotlib>=3.6",
        "plotly>=5.15",
        "Pillow>=9",
        "PyYAML>=6",
        "tqdm",
        "pyserial>=3.5",
        "openpyxl>=3.0.9",
        "aiohttp>=3.8",
        "paho-mqtt>=1.6",
        "shapely>=2",
    ],
    extras_require={
        "bags": ["rosbags>=0.10.10", "mcap>=1.1"],
        "test": [
            "pytest>=7",
            "pytest-xdist>=2.5",
            "hypothesis",
            "playwright",
            "rosbags>=0.10.10",
            "mcap>=1.1",
            "Cython>=3.0.8",
            "setuptools>=64",
        ],
    },
    entry_points={"console_scripts": ["wsn-tracking = wsn_tracking.cli.main:main"]},
)
