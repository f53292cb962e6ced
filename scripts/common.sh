# shellcheck shell=bash
# SPDX-License-Identifier: MPL-2.0
#
# Set-up that the scripts share. Sourcing it sets `root` and `target`, and leaves the directory be.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target=$(realpath -m "${CARGO_TARGET_DIR:-$root/target}")
export CARGO_TARGET_DIR=$target
# rustup's cargo is not on the path of a shell that was open before it was installed.
command -v cargo >/dev/null || PATH=$HOME/.cargo/bin:$PATH

fail() {
    echo "$*" >&2
    exit 1
}

# Runs a command as root. At a terminal it asks first, once for each script.
as_root() {
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
        return
    fi
    command -v sudo >/dev/null || fail "That takes root, and there is no sudo here. Do it as root, then run this again."
    if [ -z "${may_sudo:-}" ] && [ -t 0 ]; then
        local answer
        read -rp "That takes root. Use sudo? [y/N] " answer 2>/dev/tty
        [[ $answer == [yY]* ]] || fail "Stopped. Do it yourself, then run this again."
    fi
    may_sudo=1
    sudo "$@"
}

# Installs the Debian packages that are missing. Elsewhere it names them.
need() {
    if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian. Make sure that you have what it calls: $*" >&2
        return
    fi
    local package missing=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "About to install these Debian packages: ${missing[*]}" >&2
    as_root apt-get update -qq >&2
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# What it takes to build the plugin and the converter. The latter's bindings are made with libclang.
build_packages=(gcc libc6-dev pkgconf libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev
    libav{codec,filter,format,util}-dev libclang-dev)

# Those, what it takes to run pipelines, and any other packages given.
need_gstreamer() {
    command -v cargo >/dev/null || fail "This needs Rust 1.93 or later, and found no cargo."
    need "${build_packages[@]}" gstreamer1.0-{tools,plugins-base,plugins-good,plugins-bad,plugins-ugly,libav} "$@"
}

# What it takes to run GL elements with no GPU and no display.
# shellcheck disable=SC2034
gl_packages=(gstreamer1.0-gl libegl1 libegl-mesa0 libgles2 libopengl0 libgl1-mesa-dri)

use_software_gl() {
    export GST_GL_PLATFORM=egl GST_GL_WINDOW=surfaceless
    [[ $(gst-launch-1.0 --version) != *"GStreamer 1.22."* ]] || GST_GL_WINDOW=egl-device
}

# The tests that hold for both combiners, whatever is around them.
portable_tests=(pixels:: timing:: seeking:: transfer::)

# Has a command that runs tests/elements run some of them on glshuttercombine: on OpenGL ES with no more
# texture units than its version 3.0 promises, on the newest desktop OpenGL, and on 3.1 as small GPUs have it.
test_on_gl() {
    GST_GL_API=gles2 GST_SHUTTER_GL_UNITS=16 "$@" gl::
    GST_GL_API=gles2 GST_SHUTTER_GL_UNITS=16 SHUTTER_TEST_GL=1 "$@" "${portable_tests[@]}"
    GST_GL_API=opengl3 SHUTTER_TEST_GL=1 "$@" "${portable_tests[@]}" skipping::{skipped,the_old_plan,a_pre_blended}
    GST_GL_API=opengl MESA_GL_VERSION_OVERRIDE=3.1 MESA_GLSL_VERSION_OVERRIDE=140 "$@" gl::
}

# The same for both combiners behind the mock of a hardware decoder.
test_behind_mocks() {
    SHUTTER_TEST_DECODER=spare=1,overwrites,dmabuf "$@" "${portable_tests[@]}"
    SHUTTER_TEST_DECODER=pool=2,overwrites "$@" "${portable_tests[@]}"
    SHUTTER_TEST_DECODER=overwrites,metas=dropped "$@" seeking::
    SHUTTER_TEST_DECODER=overwrites,dmabuf GST_GL_API=gles2 SHUTTER_TEST_GL=1 "$@" "${portable_tests[@]}"
}

# Has a command that runs test programs run all the tests that can pass here, and report the rest as
# ignored. Its first argument is what `gst-launch-1.0 --version` says there.
run_tests() {
    local version=$1
    shift
    if [ -z "${SHUTTER_CORPUS:-}" ]; then
        "$@"
    elif [[ $version == *"GStreamer 1.2"[2-5].* ]]; then
        "$@" --include-ignored --skip since_1_26::
        echo "Skipped, as this GStreamer is older than 1.26:"
        "$@" --list --ignored 2>/dev/null | sed -n 's/^\(.*since_1_26::.*\): test$/    \1/p'
    else
        "$@" --include-ignored
    fi
}

# Puts cargo-c and cargo-deny on the path. conda-forge has them built, which saves a quarter of an hour.
need_cargo_tools() {
    local tools=$target/tools
    PATH=$PATH:$tools/bin
    ! { command -v cargo-cinstall && command -v cargo-deny; } >/dev/null || return 0
    echo "About to install cargo-c and cargo-deny under $tools" >&2
    if command -v micromamba >/dev/null; then
        micromamba create --quiet --yes --prefix "$tools" --channel conda-forge cargo-c cargo-deny >&2
    else
        need libssl-dev
        cargo install --locked --root "$tools" cargo-c cargo-deny
    fi
}

# Installs Python packages into an environment under target/, and prints its bin directory.
need_python() {
    need python3-venv
    echo "About to install under $target/python: $*" >&2
    [ -x "$target/python/bin/pip" ] || python3 -m venv "$target/python" >&2
    "$target/python/bin/pip" install --quiet "$@" >&2
    echo "$target/python/bin"
}

# Builds the plugin and the converter, and shows GStreamer where the plugin is. It gets a directory
# of its own, since GStreamer would try to load every library under target/release.
build_plugin() {
    cargo build --manifest-path "$root/Cargo.toml" --release --locked --features gl
    mkdir -p "$target/plugin"
    ln -sf ../release/libgstshutter.so "$target/plugin/"
    export GST_PLUGIN_PATH=$target/plugin
}
