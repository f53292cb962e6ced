# SPDX-License-Identifier: MPL-2.0

project(
  'gst-plugin-shutter',
  'c',
  version: '0.1.0',
  license: 'MPL-2.0',
  meson_version: '>= 1.0',
  default_options: ['buildtype=release'],
)

cargo = find_program('cargo', version: '>= 1.93')
requires = [
  'gstreamer-1.0',
  'gstreamer-base-1.0',
  'gstreamer-tag-1.0',
  'gstreamer-video-1.0',
]
dependencies = [dependency('gio-2.0')]
foreach name : requires
  dependencies += dependency(name, version: '>= 1.22')
endforeach

gl = dependency('gstreamer-gl-1.0', version: '>= 1.22', required: get_option('gl'))
if gl.found()
  requires += 'gstreamer-gl-1.0'
  dependencies += gl
endif

# FFmpeg 5.1. The plugin does not need it.
has_converter = true
foreach name, version : {'libavcodec': '59.37', 'libavfilter': '8.44', 'libavformat': '59.27', 'libavutil': '57.28'}
  library = dependency(name, version: '>= ' + version, required: get_option('converter'))
  has_converter = has_converter and library.found()
endforeach

suffix = host_machine.system() == 'darwin' ? 'dylib' : 'so'
plugin_dir = get_option('libdir') / 'gstreamer-1.0'

outputs = ['libgstshutter.' + suffix, 'libgstshutter.a']
places = [plugin_dir, plugin_dir]
tags = ['runtime', 'devel']
if has_converter
  outputs += 'shutter-convert'
  places += get_option('bindir')
  tags += 'runtime'
endif

# Cargo knows what is out of date, so it is always asked.
built = custom_target(
  'gstshutter',
  output: outputs,
  command: [
    find_program('scripts/cargo-build'),
    cargo,
    get_option('buildtype') == 'debug' ? 'dev' : 'release',
    meson.current_build_dir() / 'target',
    gl.found() ? 'gl' : '',
    '@OUTPUT@',
  ],
  build_always_stale: true,
  console: true,
  install: true,
  install_dir: places,
  install_tag: tags,
)

# The converter writes its own man page and completions. Through env, since meson wants a program
# to exist before the build.
data = get_option('datadir')
documents = {
  'man': ['shutter-convert.1', get_option('mandir') / 'man1'],
  'bash': ['shutter-convert.bash', data / 'bash-completion' / 'completions'],
  'zsh': ['_shutter-convert', data / 'zsh' / 'site-functions'],
  'fish': ['shutter-convert.fish', data / 'fish' / 'vendor_completions.d'],
}
if not has_converter
  documents = {}
elif meson.is_cross_build()
  message('A cross build has no man page or completions. See shutter-convert --generate.')
  documents = {}
endif
foreach kind, place : documents
  custom_target(
    output: place[0],
    command: ['env', built[2].full_path(), '--generate', kind],
    depends: built,
    capture: true,
    install: true,
    install_dir: place[1],
    install_tag: 'runtime',
  )
endforeach

# For the static library. It goes where GStreamer's own static plugins put theirs.
system_libraries = ['-lm', '-ldl', '-pthread']
import('pkgconfig').generate(
  name: 'gstshutter',
  description: 'The GStreamer shutter plugin, for linking statically',
  requires: [requires, 'gio-2.0'],
  libraries: ['${libdir}/gstreamer-1.0/libgstshutter.a', system_libraries],
  install_dir: plugin_dir / 'pkgconfig',
)

clip = files('examples/ball-120.mp4')
read_meta = executable(
  'read-meta',
  'examples/read-meta.c',
  c_args: '-DSHUTTER_STATIC',
  link_with: built[1],
  link_args: system_libraries,
  dependencies: dependencies,
  build_by_default: false,
)
test('static-library', read_meta, args: clip)
test(
  'shared-library',
  find_program('scripts/main-job'),
  args: [built[0], clip],
)
