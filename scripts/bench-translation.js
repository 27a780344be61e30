// Measures what translation costs, each figure as a ratio of wall times within this run.
//
//   npm run bench:translation [-- FILE.c CFLAGS...]    a generated solver, or a file of your own
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { solverSource } from './solver-source.js';

const launcher = fileURLToPath(new URL('../bin/omp2cl.js', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'omp2cl-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
const output = join(folder, 'output');
const s = (seconds) => `${seconds.toFixed(3)} s`;

function written(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

function run(command, ...args) {
  const start = performance.now();
  const env = { ...process.env, OMP2CL_CC: 'gcc' };
  const { status, stderr } = spawnSync(command, args, { cwd: env.INIT_CWD, encoding: 'utf8', env });
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed\n${stderr}`);
  return { seconds: (performance.now() - start) / 1000, stderr };
}

const node = (...args) => run(process.execPath, ...args);

/** The least time of each, with the commands taking turns so that they meet the same noise. */
function race(rounds, commands) {
  const times = Array.from({ length: rounds }, () => commands.map((command) => command().seconds));
  return commands.map((_, at) => Math.min(...times.map((round) => round[at])));
}

function report(what, figure, limit, detail) {
  if (figure > limit) process.exitCode = 1;
  const verdict = figure > limit ? 'MISS' : 'ok  ';
  console.log(`${verdict} ${what}: ${figure.toFixed(2)}, limit ${limit.toFixed(2)} (${detail})`);
}

const peak = written(
  'peak.cjs',
  `process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS));`,
);

function translate(path, flags = []) {
  const args = ['translate', path, '-o', `${output}.c`, '--', '-O3', ...flags];
  const { seconds, stderr } = node('-r', peak, launcher, ...args);
  const [, loops, kibibytes] = /translated (\d+ of \d+)[^]*peak (\d+)/.exec(stderr);
  return { seconds, loops, megabytes: (kibibytes * 1024) / 1e6 };
}

/** Says how many loops moved, since one left on the host makes translation look cheaper. */
function againstGcc(path, flags = []) {
  let last;
  const [gcc, ours] = race(3, [
    () => run('gcc', '-O3', '-fopenmp', ...flags, '-c', path, '-o', output),
    () => (last = translate(path, flags)),
  ]);
  const lines = readFileSync(path, 'latin1').split('\n').length - 1;
  report(
    `translate over gcc -O3, ${lines} lines, ${last.loops} loops`,
    ours / gcc,
    1 / 3,
    `${s(ours)}, ${s(gcc)}`,
  );
  report('peak memory in MB', last.megabytes, 300, 'resident set');
  return ours;
}

function withNoLoop() {
  const source = written('serial.c', solverSource(2).replace(/^#pragma.*\n/gm, ''));
  const empty = written('empty.cjs', '');
  const common = ['-O2', '-fopenmp', source, '-o', output];
  const [ours, ...parts] = race(20, [
    () => node(launcher, 'cc', '-c', ...common),
    () => run('gcc', '-c', ...common),
    () => node(empty),
    () => run('gcc', '-E', ...common),
  ]);
  const allowed = parts.reduce((sum, part) => sum + part);
  report(
    'cc with no OpenMP loop over gcc + Node + preprocessing',
    ours / allowed,
    1,
    `${s(ours)}, ${parts.map(s).join(' + ')}`,
  );
}

console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}`);
const [own, ...flags] = process.argv.slice(2);
if (own) {
  againstGcc(own, flags);
} else {
  withNoLoop();
  const small = againstGcc(written('small.c', solverSource(50)));
  const large = translate(written('large.c', solverSource(500)));
  report(`${large.loops} loops over 50`, large.seconds / small, 12, s(large.seconds));
}
