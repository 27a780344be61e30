// Installs what a task in this checkout needs and lacks: npm packages anywhere, and system packages
// where there is apt. Elsewhere it names them. Building the package needs nothing of the system.
//
//   node scripts/setup.js package|start|test|lint|bench|registers
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

const hasProgram = (name) =>
  (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, name)));

function links(compiler, flags, header = 'stddef.h') {
  const input = `#include <${header}>\nint main(void) { return 0; }\n`;
  return spawnSync(compiler, ['-x', 'c', '-', '-o', '/dev/null', ...flags], { input }).status === 0;
}

/** Whether OpenCL's loader is there, with a driver whose name holds `vendor`. */
function hasDriver(vendor) {
  const vendors = '/etc/OpenCL/vendors';
  const drivers = existsSync(vendors) ? readdirSync(vendors) : [];
  return drivers.some((name) => name.includes(vendor)) && links('cc', ['-l:libOpenCL.so.1']);
}

const program = (name, apt = name) => ({ name, apt: [apt], present: () => hasProgram(name) });
const file = (path, apt) => ({ name: apt, apt: [apt], present: () => existsSync(path) });

const compiler = {
  name: 'a C compiler with OpenMP',
  apt: ['gcc', 'libc6-dev'],
  // Apple's Clang takes other flags. omp2cl finds those itself, and says so if libomp is missing.
  present: () =>
    process.platform === 'darwin' ? links('cc', []) : links('cc', ['-fopenmp'], 'omp.h'),
};
const pocl = {
  name: 'PoCL, an OpenCL device for any CPU',
  apt: ['pocl-opencl-icd', 'ocl-icd-libopencl1'],
  present: () => hasDriver('pocl'),
};
const anyDevice = { ...pocl, present: () => process.platform === 'darwin' || hasDriver('.icd') };
const clang = {
  name: 'Clang with OpenMP',
  apt: ['clang', 'libomp-dev'],
  present: () => links('clang', ['-fopenmp'], 'omp.h'),
};

const NEEDS = {
  package: [],
  start: [compiler, anyDevice],
  test: [
    compiler,
    pocl,
    clang,
    {
      name: "the compiler's sanitizers",
      apt: ['gcc'],
      present: () => links('cc', ['-fsanitize=address,undefined']),
    },
    {
      name: 'the gold linker',
      apt: ['binutils-gold'],
      present: () => links('cc', ['-fuse-ld=gold']),
    },
    { name: 'the lld linker', apt: ['lld'], present: () => links('cc', ['-fuse-ld=lld']) },
    {
      name: 'the OpenCL headers and loader',
      apt: ['opencl-c-headers', 'ocl-icd-opencl-dev'],
      present: () => links('cc', ['-lOpenCL'], 'CL/cl_layer.h'),
    },
    {
      name: 'Oclgrind and its headers',
      apt: ['oclgrind', 'liboclgrind-dev'],
      present: () => hasProgram('oclgrind') && links('cc', ['-loclgrind']),
    },
    {
      name: 'Open MPI',
      apt: ['openmpi-bin', 'libopenmpi-dev'],
      present: () => hasProgram('mpirun') && links('mpicc', [], 'mpi.h'),
    },
    {
      name: 'a cross compiler for aarch64',
      apt: ['gcc-aarch64-linux-gnu', 'libc6-dev-arm64-cross'],
      present: () => links('aarch64-linux-gnu-gcc', ['-fopenmp'], 'omp.h'),
    },
    program('qemu-aarch64', 'qemu-user'),
    program('c++', 'g++'),
    program('make'),
    program('cmake'),
    program('ccache'),
    program('git'),
    program('chromium'),
  ],
  lint: [compiler, clang, program('cppcheck')],
  bench: [
    compiler,
    {
      name: 'OpenBLAS',
      apt: ['libopenblas-dev'],
      present: () => links('cc', ['-lopenblas'], 'cblas.h'),
    },
  ],
  registers: [
    compiler,
    program('clang-15'),
    file('/usr/lib/x86_64-linux-gnu/amdgcn/bitcode/ocml.bc', 'rocm-device-libs'),
    file('/usr/lib/clc/nvptx64--nvidiacl.bc', 'libclc-15'),
    // Debian has it in non-free.
    program('ptxas', 'nvidia-cuda-toolkit'),
  ],
};

function stop(message) {
  console.error(`setup: ${message}`);
  process.exit(1);
}

function run([command, ...args]) {
  console.error(`setup: ${command} ${args.join(' ')}`);
  return spawnSync(command, args, { cwd: root, stdio: ['inherit', 2, 2] }).status === 0;
}

function installNpmPackages() {
  const read = (...path) => JSON.parse(readFileSync(join(root, ...path), 'utf8'));
  const { dependencies, devDependencies } = read('package.json');
  const { packages } = read('package-lock.json');
  const isCurrent = (path) =>
    existsSync(join(root, path, 'package.json')) &&
    read(path, 'package.json').version === packages[path]?.version;
  if (
    Object.keys({ ...dependencies, ...devDependencies }).every((name) =>
      isCurrent(`node_modules/${name}`),
    )
  )
    return;
  console.error('setup: installing npm packages');
  // Under `npm install --global`, npm's own settings reach this script.
  const here = ['--global=false', '--location=project', `--prefix=${root}`];
  const quietly = ['--no-audit', '--no-fund'];
  if (!run(['npm', 'ci', '--include=dev', ...here, ...quietly])) stop('npm ci failed');
}

function installSystemPackages(needs) {
  const missing = needs.filter((need) => !need.present());
  if (missing.length === 0) return;
  const names = missing.map((need) => need.name).join('; ');
  const packages = missing.flatMap((need) => need.apt);
  if (!hasProgram('apt-get')) {
    stop(
      `please install these with your system's package manager: ${names}\n(Debian calls them ${packages.join(' ')})`,
    );
  }
  console.error(`setup: installing from apt: ${names}`);
  const aptGet = [
    ...(process.getuid() === 0 ? [] : ['sudo']),
    'env',
    'DEBIAN_FRONTEND=noninteractive',
    'apt-get',
    '-q',
    '-o',
    'DPkg::Lock::Timeout=300',
  ];
  // One unreachable source fails the update, while the lists that matter may have arrived.
  run([...aptGet, 'update']);
  if (!run([...aptGet, 'install', '-y', '--no-install-recommends', ...packages])) {
    stop(`could not install them; as root, run: apt-get install ${packages.join(' ')}`);
  }
  const absent = missing.filter((need) => !need.present()).map((need) => need.name);
  if (absent.length > 0) stop(`installed, but still not usable: ${absent.join('; ')}`);
}

const needs = NEEDS[process.argv[2]] ?? stop(`name a task: ${Object.keys(NEEDS).join(', ')}`);
await import('../bin/check-node.js');
installNpmPackages();
installSystemPackages(needs);
