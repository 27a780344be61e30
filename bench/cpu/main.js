// `npm run bench [-- NAME...]`: times first runs with default settings against the compiler's own
// OpenMP builds, and the matrix product against OpenBLAS. A whole run rewrites the tables and the chart
// of docs/cpu.md.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { format } from 'prettier';
import { run, scratch } from '../measuring.js';
import { chart } from './chart.js';

const PAGE = 'docs/cpu.md';
const CHART = 'docs/cpu-speed.svg';
const ROUNDS = 3;
const TOLERANCE = 1e-4;

/** No run learns from another, and with no driver listed none can use a GPU. */
const firstRun = () => {
  const empty = mkdtempSync(join(scratch, 'cache-'));
  return { XDG_CACHE_HOME: empty, OCL_ICD_VENDORS: join(empty, 'absent.icd') };
};

/** OpenBLAS takes a slow kernel on processors newer than itself, so these are tried too. */
const BLAS_KERNELS = process.arch === 'x64' ? ['Haswell', 'SkylakeX'] : [];

function built(source, label, flags, translated = false) {
  const binary = join(scratch, label);
  const args = [source, '-march=native', '-fopenmp', '-o', binary, ...flags, '-lm'];
  if (translated) run(process.execPath, ['bin/omp2cl.js', 'cc', '--strict', ...args]);
  else run('cc', args);
  return binary;
}

function timed(binary, variables = {}) {
  const start = performance.now();
  const env = { ...process.env, ...variables };
  const { status, signal, stdout, stderr } = spawnSync(binary, { encoding: 'utf8', env });
  const seconds = (performance.now() - start) / 1000;
  if (signal === 'SIGILL') return undefined;
  if (status !== 0) throw new Error(`${binary} ended with ${status ?? signal}\n${stderr}`);
  const mebibytes = Number(/peak (\d+)/.exec(stderr)?.[1]) / 1024;
  return { seconds, mebibytes, numbers: stdout.trim().split(/\s+/).map(Number) };
}

function demandSame(name, actual, expected) {
  const isNear = (value, at) => Math.abs(actual[at] - value) <= TOLERANCE * Math.abs(value);
  if (!expected.every(isNear)) throw new Error(`${name} prints ${actual}, and not ${expected}`);
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

function program(name) {
  const source = `bench/cpu/programs/${name}.c`;
  const [plain, fast] = ['-O3', '-Ofast'].map((level) => built(source, name + level, [level]));
  const translated = built(source, name, ['-O3'], true);
  const rounds = Array.from({ length: ROUNDS }, () => [
    timed(plain),
    timed(translated, firstRun()),
    timed(fast),
  ]);
  for (const [o3, ours] of rounds) demandSame(name, ours.numbers, o3.numbers);
  const middle = (figure) => median(rounds.map(figure));
  return {
    name,
    times: [0, 2, 1].map((build) => middle((round) => round[build].seconds)),
    ratios: [0, 2].map((build) => middle((round) => round[build].seconds / round[1].seconds)),
    extraMemory: middle(([o3, ours]) => ours.mebibytes - o3.mebibytes),
  };
}

function product(type) {
  const [source, flags] = ['bench/cpu/product.c', ['-O3', `-DREAL=${type}`]];
  const library = built(source, `blas-${type}`, [...flags, '-DBLAS', '-lopenblas']);
  const translated = built(source, `product-${type}`, flags, true);
  const byLibrary = (kernel) => ({
    kernel,
    numbers: timed(library, kernel ? { OPENBLAS_CORETYPE: kernel } : {})?.numbers ?? [Infinity],
  });
  const quickest = (results) => results.toSorted((a, b) => a.numbers[0] - b.numbers[0])[0];
  const { kernel } = quickest([undefined, ...BLAS_KERNELS].map(byLibrary));
  const rounds = Array.from({ length: ROUNDS }, () => [
    byLibrary(kernel).numbers,
    timed(translated, firstRun()).numbers,
  ]);
  for (const [blas, ours] of rounds)
    demandSame(`the ${type} product`, ours.slice(1), blas.slice(1));
  const milliseconds = [0, 1].map((build) => median(rounds.map((round) => round[build][0] * 1000)));
  const ratio = median(rounds.map(([blas, ours]) => blas[0] / ours[0]));
  return [
    type,
    kernel ?? 'default',
    ...milliseconds.map((each) => each.toFixed(0)),
    ratio.toFixed(2),
  ];
}

function hardware() {
  return [
    `${cpus()[0].model.trim()}, ${availableParallelism()} cores`,
    run('cc', ['--version']).split('\n')[0],
  ].join('; ');
}

const table = (head, rows) =>
  [head, head.map((_, at) => (at === 0 ? '---' : '--:')), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');

function meanOf(results) {
  const ratios = [0, 1].map((at) =>
    Math.exp(results.reduce((sum, each) => sum + Math.log(each.ratios[at]), 0) / results.length),
  );
  return { name: 'geometric mean', ratios };
}

function programTable(results) {
  const row = ({ name, times, ratios, extraMemory }) => [
    name,
    ...(times?.map((time) => time.toFixed(2)) ?? ['', '', '']),
    ...ratios.map((ratio) => ratio.toFixed(1)),
    extraMemory?.toFixed(0) ?? '',
  ];
  const seconds = ['`-O3`, s', '`-Ofast`, s', 'omp2cl, s'];
  return table(
    ['program', ...seconds, 'over `-O3`', 'over `-Ofast`', 'extra MiB'],
    results.map(row),
  );
}

async function main(wanted) {
  const all = readdirSync('bench/cpu/programs').map((file) => file.replace(/\.c$/, ''));
  const unknown = wanted.find((name) => name !== 'product' && !all.includes(name));
  if (unknown) throw new Error(`${unknown} is none of: product, ${all.join(', ')}`);
  const isWanted = (name) => wanted.length === 0 || wanted.includes(name);
  const announced = (measure) => (name) => (console.error(`timing ${name}`), measure(name));

  const machine = hardware();
  const results = all.filter(isWanted).map(announced(program));
  if (results.length > 1) results.push(meanOf(results));
  const products = isWanted('product') ? ['float', 'double'].map(announced(product)) : [];
  const productHead = [
    'product',
    'OpenBLAS kernel',
    'OpenBLAS, ms',
    'omp2cl, ms',
    'relative speed',
  ];
  const report = [
    `Measured on: ${machine}.`,
    ...(results.length > 0 ? [programTable(results)] : []),
    ...(products.length > 0 ? [table(productHead, products)] : []),
  ].join('\n\n');
  console.log(await format(report, { parser: 'markdown' }));
  if (wanted.length > 0) return;

  const page = readFileSync(PAGE, 'utf8').replace(
    /(?<=<!-- bench -->).*(?=<!-- \/bench -->)/s,
    () => `\n\n${report}\n\n`,
  );
  writeFileSync(PAGE, await format(page, { parser: 'markdown' }));
  writeFileSync(CHART, chart(results, ['over -O3', 'over -Ofast'], machine));
  console.log(`Wrote ${PAGE} and ${CHART}.`);
}

await main(process.argv.slice(2)).catch((error) => {
  console.error(`bench: ${error.message}`);
  process.exitCode = 1;
});
