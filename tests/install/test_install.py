"""Each test deletes its clone and its build before it cancels an echo.

A clone holds the last commit, and none of the uncommitted changes.
"""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from support import audio, pipeline, short_call
from support.tool import ROOT, ToolError, execute, library_version

pytestmark = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")

APPLICATION = Path(__file__).parent / "application"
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


def assert_plugin_works(plugin, folder):
    found = execute(["gst-inspect-1.0", "mpfkfaec"], env=pipeline.plugin_environment(plugin.parent))
    assert str(plugin) in found
    assert_cancels(folder, plugin_dir=plugin.parent)


def assert_application_works(application, folder):
    assert "libgstmpfkf" not in execute(["ldd", application])
    assert_cancels(folder, plugin_dir=folder / "no plugins", launcher=application)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    source = clone(folder / "a clone")
    build = compile_with_meson(source, f"--prefix={folder / 'any prefix'}", "--libdir=lib",
                               "--default-library=both", "-Dtests=disabled")
    execute(["meson", "install", "-C", build])
    shutil.rmtree(source)
    return folder / "any prefix"


def test_meson_install_into_any_prefix(prefix, tmp_path):
    assert_plugin_works(prefix / "lib/gstreamer-1.0/libgstmpfkf.so", tmp_path)


def assert_microphone_starts(root, installed_at, units):
    command = root / "bin/mpfkf-microphone"
    # Meson puts the build's own plugin on a test's library path.
    env = {"LD_LIBRARY_PATH": "", "PULSE_SERVER": "unix:/nowhere"}
    assert str(root) in re.search(r"libgstmpfkf.so => (.*)", execute(["ldd", command], env=env))[1]
    with pytest.raises(ToolError, match="there is no sound server"):
        execute([command, "suppression=high"], env=env)
    unit = (root / units / "systemd/user/mpfkf-microphone.service").read_text()
    assert f'ExecStart="{installed_at}/bin/mpfkf-microphone"' in unit


def test_the_microphone_in_any_prefix(prefix):
    assert_microphone_starts(prefix, prefix, "share")


def test_the_plugin_needs_only_gstreamer_and_glib(prefix):
    dynamic = execute(["readelf", "--dynamic", prefix / "lib/gstreamer-1.0/libgstmpfkf.so"],
                      env={"LC_ALL": "C"})
    needed = set(re.findall(r"\(NEEDED\).*\[lib(.+)\.so", dynamic))
    assert "gstaudio-1.0" in needed
    assert needed <= {"c", "m", "gcc_s", "stdc++", "glib-2.0", "gobject-2.0", "gstreamer-1.0",
                      "gstbase-1.0", "gstaudio-1.0"}
    assert "PATH)" not in dynamic


@pytest.mark.parametrize("library, table", [("libgstmpfkf.so", "-D"), ("libgstmpfkf.a", "-g")])
def test_a_host_shares_no_symbol_with_our_fftw(prefix, library, table):
    symbols = execute(["nm", table, prefix / "lib/gstreamer-1.0" / library])
    assert "gst_plugin_mpfkf_register" in symbols
    assert not re.search(r" fftwf_", symbols)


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
    shutil.move(build / "application", tmp_path)
    shutil.rmtree(source)
    assert_application_works(tmp_path / "application", tmp_path)


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="this needs Debian's dpkg-dev")
def test_the_debian_package(tmp_path):
    source = clone(tmp_path / "a clone")
    execute([source / "run", "package"], env={"MPFKF_BUILD_DIR": str(source / "build")})
    [built] = source.glob("build/*.deb")
    deb = Path(shutil.move(built, tmp_path))
    shutil.rmtree(source)

    def field(name):
        return execute(["dpkg-deb", "--field", deb, name]).strip()

    assert deb.name == f"gstreamer1.0-mpfkf_{field('Version')}_{field('Architecture')}.deb"
    assert {"libgstreamer1.0-0", "libgstreamer-plugins-base1.0-0"} <= {
        dependency.split()[0] for dependency in field("Depends").split(",")}
    major, minor, *_ = library_version("gstreamer-1.0").split(".")
    assert f"libgstreamer1.0-0 (>= {major}.{minor})" in field("Depends")
    execute(["apt-get", "install", "--simulate", "--no-download", deb])

    execute(["dpkg-deb", "--extract", deb, tmp_path / "root"])
    assert_microphone_starts(tmp_path / "root/usr", "/usr", "lib")
    searched = execute(["pkg-config", "--variable=pluginsdir", "gstreamer-1.0"]).strip()
    assert_plugin_works(tmp_path / "root" / searched.lstrip("/") / "libgstmpfkf.so", tmp_path)
