// Measures what `omp2cl cc` adds to a build, in processor time, with GCC and omp2cl taking turns.
//
//   npm run bench:build                         how the cost grows with loops, cases and statements
//   npm run bench:build -- FILE.c... CFLAGS     a program of your own
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { GROWING_SOURCES } from './growing-sources.js';

const folder = mkdtempSync(join(tmpdir(), 'omp2cl-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
const GCC = ['gcc'];
const OURS = [fileURLToPath(new URL('../bin/omp2cl-gcc.js', import.meta.url))];
// Naming a cache saves compiling the runtime for each run.
const cache = process.env.BENCH_CACHE ?? join(folder, 'cache');

function written(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

/** The seconds that a command and all its children took, and the memory of the largest. */
function measure(command) {
  const env = { ...process.env, OMP2CL_CC: '', XDG_CACHE_HOME: cache };
  const options = { cwd: env.INIT_CWD, encoding: 'utf8', env };
  const { error, status, stderr } = spawnSync('time', ['-f', '%U %S %M', ...command], options);
  if (error) throw new Error('this benchmark needs GNU time');
  if (status !== 0) throw new Error(`${command.join(' ')} failed\n${stderr}`);
  const [user, system, kibibytes] = stderr.trim().split('\n').at(-1).split(' ').map(Number);
  return { seconds: user + system, megabytes: (kibibytes * 1024) / 1e6 };
}

/** Leaves what is made once for a machine: the runtime's object, and omp2cl's own compiled code. */
function emptyCaches() {
  for (const name of ['translations', 'kernels', 'relinks'])
    rmSync(join(cache, 'omp2cl', name), { recursive: true, force: true });
}

function report(what, figure, limit, detail) {
  if (figure > limit) process.exitCode = 1;
  console.log(
    `${figure > limit ? 'MISS' : 'ok  '} ${what}: ${figure.toFixed(1)}, aim ${limit} (${detail})`,
  );
}

function growth() {
  for (const [name, source] of Object.entries(GROWING_SOURCES)) {
    const sizes = name === 'loops' ? [20, 200] : [60, 600];
    const [small, large] = sizes.map((size) => {
      emptyCaches();
      const path = written('growing.c', source(size));
      return measure([...OURS, '--strict', '-O2', '-fopenmp', '-c', path, '-o', `${path}.o`]);
    });
    for (const unit of ['seconds', 'megabytes']) {
      const detail = `${large[unit].toFixed(1)}, ${small[unit].toFixed(1)}`;
      report(
        `${unit} for ${sizes[1]} ${name} over ${sizes[0]}`,
        large[unit] / small[unit],
        12,
        detail,
      );
    }
  }
}

function program(sources, flags) {
  const objects = (cc) =>
    sources.map((_, at) => join(folder, `${cc === GCC ? 'gcc' : 'ours'}${at}.o`));
  const link = (cc) => [
    ...cc,
    '-fopenmp',
    ...objects(cc),
    ...flags,
    '-lm',
    '-o',
    join(folder, 'a.out'),
  ];
  const compile = (at) => (cc) => [
    ...cc,
    '-fopenmp',
    ...flags,
    '-c',
    sources[at],
    '-o',
    objects(cc)[at],
  ];
  const total = (steps, compilers) =>
    steps.reduce(
      (sums, step) => compilers.map((cc, at) => sums[at] + measure(step(cc)).seconds),
      compilers.map(() => 0),
    );
  const steps = [...sources.map((_, at) => compile(at)), link];
  const s = (...times) => times.map((it) => `${it.toFixed(2)} s`).join(', ');
  emptyCaches();
  const [gcc, first] = total(steps, [GCC, OURS]);
  report("a first build over GCC's", first / gcc, 3, s(first, gcc));
  const [gccLink, relink] = total([link], [GCC, OURS]);
  report("seconds for a relink beyond GCC's", relink - gccLink, 1, s(relink, gccLink));
  const [again] = total(steps, [OURS]);
  report("a whole build again over GCC's", again / gcc, 3, s(again, gcc));
}

console.log(`${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}, Node ${process.version}`);
const words = process.argv.slice(2);
const sources = words.filter((word) => word.endsWith('.c'));
const flags = words.filter((word) => !sources.includes(word));
const first = written('first.c', `${GROWING_SOURCES.loops(1)}int main(void) { return 0; }\n`);
const once = measure([...OURS, '-fopenmp', first, ...flags, '-o', join(folder, 'a.out')]);
console.log(`     once for each compiler, with the runtime: ${once.seconds.toFixed(1)} s`);
if (sources.length > 0) program(sources, flags);
else growth();
