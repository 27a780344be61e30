// Measures what translation costs, each figure as a ratio within this run.
//
//   npm run bench:translation [-- FOLDER]      FOLDER keeps the generated sources
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { solverSource } from './solver-source.js';

const launcher = fileURLToPath(new URL('../bin/omp2cl.js', import.meta.url));
const kept = process.argv[2];
const cwd = kept ?? mkdtempSync(join(tmpdir(), 'omp2cl-bench-'));
const ROUNDS = 5;

function run(command, ...args) {
  const start = performance.now();
  const options = { cwd, encoding: 'utf8', env: { ...process.env, OMP2CL_CC: 'gcc' } };
  const { status, stderr } = spawnSync(command, args, options);
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed\n${stderr}`);
  return { seconds: (performance.now() - start) / 1000, stderr };
}

const node = (...args) => run(process.execPath, ...args);

/** The least time of each, with the commands taking turns so that they meet the same noise. */
function race(rounds, commands) {
  const times = Array.from({ length: rounds }, () => commands.map((command) => command().seconds));
  return commands.map((_, at) => Math.min(...times.map((round) => round[at])));
}

/** A loop left on the host would make translation look cheaper than it is. */
function translate(loops, ...nodeOptions) {
  const result = node(...nodeOptions, launcher, 'translate', `solver${loops}.c`, '-o', 'out', '--', '-O3');
  if (!result.stderr.includes(`translated ${loops} of ${loops} `)) throw new Error(result.stderr);
  return result;
}

function report(what, figure, limit, detail) {
  if (figure > limit) process.exitCode = 1;
  console.log(`${figure > limit ? 'MISS' : 'ok  '} ${what}: ${figure.toFixed(2)}, limit ${limit.toFixed(2)} (${detail})`);
}

mkdirSync(cwd, { recursive: true });
for (const loops of [50, 500]) writeFileSync(join(cwd, `solver${loops}.c`), solverSource(loops));
writeFileSync(join(cwd, 'serial.c'), solverSource(2).replace(/^#pragma.*\n/gm, ''));
writeFileSync(join(cwd, 'empty.cjs'), '');
writeFileSync(join(cwd, 'peak.cjs'), `process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS));`);
const lines = readFileSync(join(cwd, 'solver50.c'), 'utf8').split('\n').length - 1;
const s = (seconds) => `${seconds.toFixed(3)} s`;
console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}; least of ${ROUNDS} runs`);

const [gcc, small] = race(ROUNDS, [() => run('gcc', '-O3', '-fopenmp', '-c', 'solver50.c'), () => translate(50)]);
report(`translate over gcc -O3, ${lines} lines, 50 loops`, small / gcc, 1 / 3, `${s(small)}, ${s(gcc)}`);

const kibibytes = Number(/peak (\d+)/.exec(translate(50, '-r', './peak.cjs').stderr)[1]);
report('peak memory in MB', (kibibytes * 1024) / 1e6, 300, 'resident set');

const [large] = race(2, [() => translate(500)]);
report('500 loops over 50', large / small, 12, s(large));

const compile = ['-O2', '-fopenmp', '-c', 'serial.c'];
const [ours, ...parts] = race(4 * ROUNDS, [
  () => node(launcher, 'cc', ...compile),
  () => run('gcc', ...compile),
  () => node('empty.cjs'),
  () => run('gcc', '-O2', '-fopenmp', '-E', 'serial.c', '-o', 'serial.i'),
]);
const allowed = parts.reduce((sum, part) => sum + part);
report('cc with no OpenMP loop over gcc + Node + preprocessing', ours / allowed, 1, `${s(ours)}, ${parts.map(s).join(' + ')}`);

if (!kept) rmSync(cwd, { recursive: true });
