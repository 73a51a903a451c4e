"""Each test deletes its clone and its build before it cancels an echo.

A clone holds the last commit, and none of the uncommitted changes.
"""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from support import audio, pipeline, short_call
from support.measures import level_db
from support.tool import ROOT, ToolError, execute, library_version

pytestmark = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")

APPLICATION = Path(__file__).parent / "application"
CMAKE_HOST = Path(__file__).parent / "cmake_host"
JOBS = os.environ.get("MPFKF_JOBS", str(os.cpu_count()))


def clone(folder):
    execute(["git", "clone", "--quiet", "--depth=1", ROOT.as_uri(), folder])
    return folder


def compile_with_meson(source, *options):
    execute(["meson", "setup", *options, "build"], cwd=source)
    execute(["meson", "compile", "-C", "build", "-j", JOBS], cwd=source)
    return source / "build"


def assert_cancels(folder, **launch):
    far, microphone, output = (folder / f"{name}.wav" for name in ("far", "mic", "clean"))
    for path, samples in zip((far, microphone), short_call.far_and_microphone()):
        audio.write(path, samples, short_call.RATE)
    pipeline.cancel(far, microphone, output, **launch)
    assert short_call.removed_db(audio.read(microphone), audio.read(output)) > 20


def assert_plugin_works(plugin, folder, licence):
    found = execute(["gst-inspect-1.0", "mpfkfaec"], env=pipeline.plugin_environment(plugin.parent))
    assert str(plugin) in found and re.search(rf"License +{licence}\n", found)
    assert_cancels(folder, plugin_dir=plugin.parent)


def assert_application_works(application, folder):
    assert "libgstmpfkf" not in execute(["ldd", application])
    assert_cancels(folder, plugin_dir=folder / "no plugins", launcher=application)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Without FFTW. The packages have it."""
    folder = tmp_path_factory.mktemp("install")
    source = clone(folder / "a clone")
    build = compile_with_meson(source, f"--prefix={folder / 'any prefix'}", "--libdir=lib",
                               "--default-library=both", "-Dtests=disabled", "-Dgpl=disabled")
    execute(["meson", "install", "-C", build])
    shutil.rmtree(source)
    return folder / "any prefix"


def test_meson_install_into_any_prefix(prefix, tmp_path):
    assert_plugin_works(prefix / "lib/gstreamer-1.0/libgstmpfkf.so", tmp_path, "LGPL")


def assert_microphone_starts(root, installed_at, units):
    command = root / "bin/mpfkf-microphone"
    env = {"PULSE_SERVER": "unix:/nowhere"}
    assert "libgst" not in execute(["ldd", command], env=env)
    assert re.fullmatch(r"mpfkf-microphone \d+\.\d+\.\d+\n", execute([command, "--version"]))
    assert list(root.glob("share/man/man1/mpfkf-microphone.1*"))
    with pytest.raises(ToolError, match="there is no sound server"):
        execute([command, "suppression=high"], env=env)
    unit = (root / units / "systemd/user/mpfkf-microphone.service").read_text()
    assert f'ExecStart="{installed_at}/bin/mpfkf-microphone"' in unit
    assert "StartLimitBurst" in unit


def assert_the_rest_works(root, libraries, folder, *pkg_config_options):
    """The command for files, the C library and the PipeWire plugin. Follows assert_cancels()."""
    printed = execute([root / "bin/mpfkf-cancel", "far.wav", "mic.wav", "out.wav"], cwd=folder,
                      env={"LD_LIBRARY_PATH": ""})
    assert float(re.search(r"Echo removed: (\S+)", printed)[1]) > 20
    assert list(root.glob("share/man/man1/mpfkf-cancel.1*"))

    flags = shlex.split(execute(["pkg-config", *pkg_config_options, "--cflags", "--libs", "mpfkf"],
                                env={"PKG_CONFIG_PATH": str(libraries / "pkgconfig")}))
    execute(["cc", "-std=c99", ROOT / "tests/library/smoke.c", "-o", folder / "smoke", *flags])
    execute([folder / "smoke"], env={"LD_LIBRARY_PATH": str(libraries)})
    assert "libmpfkf.so.1]" in execute(["readelf", "--dynamic", folder / "smoke"])
    library = libraries / "libmpfkf.so.1"
    assert needed_by(library) <= {"c", "m", "gcc_s", "stdc++"}
    exported = execute(["nm", "-D", "--defined-only", "--format=just-symbols", library]).split()
    assert set(exported) == set(re.findall(r"MPFKF_API .*?(mpfkf_\w+)\(",
                                           (root / "include/mpfkf.h").read_text()))

    # Whether it cancels is for the live suite, which has the machine to itself.
    plugin = libraries / "spa-0.2/aec/libspa-aec-mpfkf.so"
    assert "audio.aec" in execute(["spa-inspect", plugin])
    assert needed_by(plugin) <= {"c", "m", "gcc_s", "stdc++"}
    configuration = (root / "share/mpfkf/60-mpfkf-echo-cancel.conf").read_text()
    script = "share/mpfkf/link-reference.lua"
    assert "aec/libspa-aec-mpfkf" in configuration and f'/{script}"' in configuration
    assert (root / script).exists()


def needed_by(binary):
    dynamic = execute(["readelf", "--dynamic", binary], env={"LC_ALL": "C"})
    assert "PATH)" not in dynamic
    return set(re.findall(r"\(NEEDED\).*\[lib(.+)\.so", dynamic))


def test_the_rest_in_any_prefix(prefix, tmp_path):
    assert_cancels(tmp_path, plugin_dir=prefix / "lib/gstreamer-1.0")
    assert_the_rest_works(prefix, prefix / "lib", tmp_path)


def test_a_cmake_host_in_a_prefix_that_has_moved(prefix, tmp_path):
    moved = shutil.copytree(prefix, tmp_path / "another prefix", symlinks=True)
    host = shutil.copytree(CMAKE_HOST, tmp_path / "host")
    shutil.copy(ROOT / "tests/library/smoke.c", host)
    execute(["cmake", "-G", "Ninja", "-B", "build", f"-DCMAKE_PREFIX_PATH={moved}"], cwd=host)
    execute(["cmake", "--build", "build"], cwd=host)
    assert str(moved) in execute(["ldd", host / "build/smoke"], env={"LD_LIBRARY_PATH": ""})
    assert "of the echo is left" in execute([host / "build/smoke"], env={"LD_LIBRARY_PATH": ""})


def test_the_wheel(tmp_path):
    source = clone(tmp_path / "a clone")
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    # Without optimisation, which takes most of a build's time. From the folder, since pip's
    # partial clone of a shallow one makes git start itself without end.
    execute([*pip, "wheel", "--no-index", "--no-build-isolation", "--wheel-dir", tmp_path,
             "--config-settings=setup-args=-Doptimization=0", source])
    shutil.rmtree(source)
    wheel, = tmp_path.glob("mpfkf-*linux_*.whl")
    site = tmp_path / "site"
    execute([*pip, "install", "--no-index", "--target", site, wheel])
    library, = site.rglob("*.so*")
    assert not re.search(b"fftw|libgst|libglib", library.read_bytes())
    assert (site / "mpfkf/py.typed").exists()

    for name, samples in zip(("far", "mic"), short_call.far_and_microphone()):
        np.round(32767 * samples).astype(np.int16).tofile(tmp_path / f"{name}.raw")
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)[1]
    # -S leaves out the system's packages, and so NumPy.
    execute([sys.executable, "-S", "-c", example], cwd=tmp_path,
            env={"PYTHONPATH": str(site), "LD_LIBRARY_PATH": ""})
    before, after = (np.fromfile(tmp_path / f"{name}.raw", np.int16)[3 * short_call.RATE:] / 32768
                     for name in ("mic", "clean"))
    assert len(after) == len(before) and level_db(after) < level_db(before) - 30


def test_without_the_gpl_nothing_holds_fftw(prefix):
    for path in prefix.rglob("*"):
        assert not path.is_file() or b"fftw" not in path.read_bytes(), path


def test_the_microphone_in_any_prefix(prefix):
    assert_microphone_starts(prefix, prefix, "share")


def test_the_plugin_needs_only_gstreamer_and_glib(prefix):
    needed = needed_by(prefix / "lib/gstreamer-1.0/libgstmpfkf.so")
    assert "gstaudio-1.0" in needed
    assert needed <= {"c", "m", "gcc_s", "stdc++", "glib-2.0", "gobject-2.0", "gstreamer-1.0",
                      "gstbase-1.0", "gstaudio-1.0"}


def test_static_linking_through_pkg_config(prefix, tmp_path):
    plugins = prefix / "lib/gstreamer-1.0"
    flags = shlex.split(execute(["pkg-config", "--static", "--cflags", "--libs", "gstmpfkf"],
                                env={"PKG_CONFIG_PATH": str(plugins / "pkgconfig")}))
    flags[flags.index("-lgstmpfkf")] = "-l:libgstmpfkf.a"
    execute(["cc", APPLICATION / "main.c", "-o", tmp_path / "application", *flags])
    assert_application_works(tmp_path / "application", tmp_path)


def test_a_meson_subproject(tmp_path):
    source = shutil.copytree(APPLICATION, tmp_path / "parent")
    clone(source / "subprojects/mpfkfaec")
    build = compile_with_meson(source, "--force-fallback-for=gstmpfkf")
    assert not list(build.rglob("*_test"))
    symbols = execute(["nm", "-g", *build.rglob("libmpfkf-fftw.a"), build / "application"])
    assert "mpfkf_fftw_execute_dft" in symbols and " fftwf_" not in symbols
    shutil.move(build / "application", tmp_path)
    shutil.rmtree(source)
    assert_application_works(tmp_path / "application", tmp_path)


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="this needs Debian's dpkg-dev")
def test_the_debian_packages(tmp_path):
    source = clone(tmp_path / "a clone")
    execute([source / "run", "package"], env={"MPFKF_BUILD_DIR": str(source / "build")})
    debs = [Path(shutil.move(built, tmp_path)) for built in sorted(source.glob("build/*.deb"))]
    assert [each.name.partition("_")[0] for each in debs] == [
        "gstreamer1.0-mpfkf", "libmpfkf-dev", "libmpfkf1", "libspa-0.2-mpfkf"]
    deb = debs[0]
    shutil.rmtree(source)
    execute(["lintian", "--allow-root", "--fail-on", "error", *debs])

    def field(name):
        return execute(["dpkg-deb", "--field", deb, name]).strip()

    assert deb.name == f"gstreamer1.0-mpfkf_{field('Version')}_{field('Architecture')}.deb"
    assert {"libgstreamer1.0-0", "libgstreamer-plugins-base1.0-0"} <= {
        dependency.split()[0] for dependency in field("Depends").split(",")}
    major, minor, *_ = library_version("gstreamer-1.0").split(".")
    assert f"libgstreamer1.0-0 (>= {major}.{minor})" in field("Depends")
    for chosen in [deb], debs:
        execute(["apt-get", "install", "--simulate", "--no-download", *chosen])

    for each in debs:
        execute(["dpkg-deb", "--extract", each, tmp_path / "root"])
    assert "GPL-2+" in (tmp_path / "root/usr/share/doc/libmpfkf1/copyright").read_text()
    assert_microphone_starts(tmp_path / "root/usr", "/usr", "lib")
    searched = execute(["pkg-config", "--variable=pluginsdir", "gstreamer-1.0"]).strip()
    plugin = tmp_path / "root" / searched.lstrip("/") / "libgstmpfkf.so"
    assert_plugin_works(plugin, tmp_path, "GPL")
    assert " fftwf_" not in execute(["nm", "-D", plugin])
    assert_the_rest_works(tmp_path / "root/usr", plugin.parents[1], tmp_path,
                          f"--define-variable=prefix={tmp_path}/root/usr")
