// Installs what a task in this checkout needs and lacks: npm packages anywhere, and system packages
// where there is apt. Elsewhere it names them. Installing omp2cl as a package never runs this.
//
//   node scripts/setup.js start|test|lint|bench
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

function hasPocl() {
  const vendors = '/etc/OpenCL/vendors';
  return existsSync(vendors) && readdirSync(vendors).some((name) => name.includes('pocl'));
}

const program = (name, apt = name) => ({ name, apt: [apt], present: () => hasProgram(name) });

const compiler = {
  name: 'a C compiler with OpenMP',
  apt: ['gcc', 'libc6-dev'],
  present: () => links('cc', ['-fopenmp'], 'omp.h'),
};
const device = {
  name: 'PoCL, an OpenCL device for any CPU',
  apt: ['pocl-opencl-icd'],
  present: () => process.platform === 'darwin' || hasPocl(),
};
const clang = {
  name: 'Clang with OpenMP',
  apt: ['clang', 'libomp-dev'],
  present: () => links('clang', ['-fopenmp'], 'omp.h'),
};

const NEEDS = {
  start: [compiler, device],
  test: [
    compiler,
    device,
    clang,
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
    program('c++', 'g++'),
    program('make'),
    program('cmake'),
    program('ccache'),
  ],
  lint: [compiler, clang, program('cppcheck')],
  bench: [
    compiler,
    device,
    {
      name: 'OpenBLAS',
      apt: ['libopenblas-dev'],
      present: () => links('cc', ['-lopenblas'], 'cblas.h'),
    },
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
  if (!run(['npm', 'ci', '--include=dev', '--no-audit', '--no-fund'])) stop('npm ci failed');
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
installNpmPackages();
installSystemPackages(needs);
