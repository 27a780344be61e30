// `omp2cl train`: measures this machine, learns its trees, and says how well they choose.
import { Command } from 'commander';
import type { Score } from '../predictor/evaluate.js';
import { InputError, warn } from '../toolchain/system/errors.js';
import { isSameFile, writeWhole } from '../toolchain/system/files.js';
import { count, nonNegative, table } from './options.js';

interface Options {
  readonly output: string;
  readonly data: string;
  readonly budget: number;
  readonly corpus: boolean;
  readonly native?: boolean;
  readonly heldOut?: string;
}

const BAR_WIDTH = 24;

function clearBar(): void {
  if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
}

/** Redrawn in place on a terminal, and a line each time in a log. */
function drawBar(done: number, all: number, current: string): void {
  const bar = '#'.repeat(Math.round((BAR_WIDTH * done) / all)).padEnd(BAR_WIDTH, '.');
  clearBar();
  process.stderr.write(`[${bar}] ${done + 1}/${all} ${current}${process.stderr.isTTY ? '' : '\n'}`);
}

async function run(
  programs: readonly string[],
  flags: readonly string[],
  options: Options,
): Promise<void> {
  const { train } = await import('../predictor/train.js');
  const { labelOf, readMeasurements } = await import('../predictor/measurements.js');
  const { fitModel, scoreHeldOut, scoreOffload, scoreReorder } =
    await import('../predictor/evaluate.js');
  const { formatModel, formatTree } = await import('../cost/model/model.js');
  const { output, corpus } = options;
  if (programs.some((path) => isSameFile(path, output)))
    throw new InputError(`${output} is an input`);
  const heldOut = options.heldOut === undefined ? undefined : readMeasurements(options.heldOut);
  if (options.heldOut !== undefined && !heldOut?.offload.length)
    throw new InputError(`${options.heldOut} holds no measurements`);
  const { data, left } = await train({
    programs,
    corpus,
    native: options.native ?? false,
    flags,
    folder: options.data,
    budgetSeconds: options.budget,
    progress: drawBar,
    warn: (message) => (clearBar(), warn(message)),
  }).finally(clearBar);
  if (left > 0)
    warn(`the budget left ${count(left, 'program')} unmeasured; run this command again to resume`);
  if (data.offload.length === 0)
    throw new InputError('nothing has been measured, so no model is written');

  const model = fitModel(data);
  writeWhole(output, formatModel(model));
  const percent = (part: number): string => `${(100 * part).toFixed(1)}%`;
  const scores = (rows: readonly Score[], title = 'leave one program out'): string =>
    table([
      [title, "oracle's speed", 'right choices', 'worst program'],
      ...rows.map(({ policy, ofOracle, right, worst }) => [
        policy,
        percent(ofOracle),
        percent(right),
        `${percent(worst.ofOracle)} ${labelOf(worst.program)}`,
      ]),
    ]);
  const extent = ({ offload }: typeof data): string => {
    const labels = new Set(offload.map(({ program }) => labelOf(program)));
    return `${count(offload.length, 'row')} of ${count(labels.size, 'program')}`;
  };
  console.log(`Host: ${data.hardware.host}\nDevice: ${data.hardware.device}\n`);
  console.log(`Offloading, from ${extent(data)}:`);
  console.log(`${formatTree(model.offload).join('\n')}\n\n${scores(scoreOffload(data))}\n`);
  if (heldOut) {
    console.log(`On ${extent(heldOut)} that it was not fitted to:\n`);
    console.log(`${scores(scoreHeldOut(model, heldOut), 'held out')}\n`);
  }
  if (model.reorder) {
    console.log(`Index reordering, from ${count(data.reorder.length, 'row')}:`);
    console.log(`${formatTree(model.reorder).join('\n')}\n\n${scores(scoreReorder(data))}\n`);
  }
  console.log(
    `Wrote ${output}. Give it to a build with --model, or to a program with OMP2CL_MODEL.`,
  );
}

export function trainCommand(flags: readonly string[]): Command {
  return new Command('train')
    .description('measure this machine, and learn when kernels pay on it')
    .usage('[options] [FILE.c...] [-- CFLAGS]')
    .argument('[files...]', 'programs of your own to measure too, one file each')
    .option('-o, --output <file>', 'the model to write', 'omp2cl.model')
    .option('--data <folder>', 'where measurements are kept, and resumed from', 'omp2cl-training')
    .option('--budget <seconds>', 'how long to measure; 0 only fits the data', nonNegative, 600)
    .option('--native', 'measure native kernels, even if there is a GPU')
    .option('--held-out <folder>', 'also score the model on the measurements in this folder')
    .option('--no-corpus', 'measure only your programs')
    .action((programs: string[], options: Options) => run(programs, flags, options));
}
