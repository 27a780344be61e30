// Measures native kernels against the original loops, then rewrites the built-in model and the figures
// in docs/predictor.md. Run it on a quiet machine. With --keep it fits the data that is there. With
// --trial REGEX it measures only the programs that match, and changes no file.
import { execFileSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

/**
 * Each follows, and overrides, the `-O3 -march=native` of `omp2cl train`. That command needs some rows to
 * succeed, so the plain build, in which most loops have native kernels, comes first.
 */
const BUILDS =
  process.arch === 'x64' ? [['-O2', '-march=x86-64'], ['-march=haswell'], []] : [['-O2'], []];
/** The kernels take the builds in turn, to save time. */
const FITTED = { sources: 'training-data/kernels', data: 'training-data', takesTurns: true };
/** Neither the tree nor a constant of the cost estimate may be fitted to these. */
const HELD_OUT = { sources: 'bench/cpu/programs', data: 'training-data/held-out' };

const { keep, trial } = parseArgs({
  options: { keep: { type: 'boolean' }, trial: { type: 'string' } },
}).values;
process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const scratch = mkdtempSync(join(tmpdir(), 'omp2cl-retrain-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));
const model = join(scratch, 'model');

const node = (...args) =>
  execFileSync(process.execPath, args, {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { OMP_PROC_BIND: 'true', ...process.env },
  });
const train = (...args) =>
  node('bin/omp2cl.js', 'train', '--native', '--no-corpus', '-o', model, ...args);

/** One that shares its name with a training kernel shares its algorithm, and so is no fair test. */
const isFair = (sources, name) =>
  sources === FITTED.sources || !existsSync(join(FITTED.sources, name));

/** Returns the folder of measurements. */
function measure({ sources, data, takesTurns }) {
  const folder = join(scratch, data);
  const programs = readdirSync(sources)
    .filter(
      (name) => name.endsWith('.c') && isFair(sources, name) && new RegExp(trial ?? '').test(name),
    )
    .sort()
    .map((name) => join(sources, name));
  mkdirSync(folder, { recursive: true });
  for (const [turn, flags] of BUILDS.entries()) {
    const own = programs.filter((_, at) => !takesTurns || at % BUILDS.length === turn);
    if (own.length > 0) train('--data', folder, ...own, '--', ...flags);
  }
  return folder;
}

function store(folder, { data }) {
  mkdirSync(data, { recursive: true });
  copyFileSync(join(folder, 'offload.csv'), join(data, 'offload.csv'));
}

function rewrite(path, pattern, text) {
  writeFileSync(
    path,
    readFileSync(path, 'utf8').replace(pattern, () => text),
  );
}

const fit = (fitted, heldOut) =>
  train('--budget', '0', '--data', fitted, '--held-out', heldOut).replace(/\n+Wrote .*\n$/, '');

node('scripts/build.js');
const measured = keep ? [] : [FITTED, HELD_OUT].map(measure);
if (trial !== undefined) {
  console.log(fit(...measured));
} else {
  measured.forEach((folder, at) => store(folder, [FITTED, HELD_OUT][at]));
  const report = fit(FITTED.data, HELD_OUT.data);
  const literal = readFileSync(model, 'utf8').replace(/[`$\\]/g, '\\$&');
  rewrite('src/cost/model/built-in.ts', /(?<=BUILT_IN_MODEL = `)[^]*(?=`;)/, literal);
  rewrite('docs/predictor.md', /(?<=<!-- retrain -->\s+```text\n)[^]*?(?=\n```)/, report);
  node('scripts/build.js');
  console.log(report);
}
