// `omp2cl run`: translates, builds and runs a program, then says what ran where.
import { join } from 'node:path';
import type { Command } from 'commander';
import type { LoopReport } from '../report.js';
import { statusOf } from '../toolchain/compiler.js';
import { InputError } from '../toolchain/system/errors.js';
import { supervise } from '../toolchain/system/exit.js';
import { scratchFolder } from '../toolchain/system/files.js';
import { prepareProgram, type Sources } from '../toolchain/program.js';
import { readWholeRecord, type LoopRecord, type RunRecord } from '../toolchain/record.js';
import { placeKey, whyOriginalRan } from '../run-report/decisions.js';
import { programArguments, table, translatingCommand } from './options.js';

interface Row {
  /** Undefined for a loop that no run recorded. */
  readonly seconds: number | undefined;
  readonly cells: readonly string[];
}

function kernelNote({ deviceRuns, deviceSeconds, variants }: LoopRecord): string {
  const names = variants.map(({ name, runs }) =>
    variants.length > 1 ? `${name} (${runs})` : name,
  );
  const kernels = deviceRuns > 0 ? [`kernels took ${deviceSeconds.toFixed(3)} s`] : [];
  return [...names, ...kernels].join('; ');
}

function recordedRows(loops: readonly LoopReport[], record: RunRecord): Row[] {
  const reports = new Map(loops.map((loop) => [placeKey(loop), loop]));
  const translated = record.loops.map((ran) => {
    const cause = whyOriginalRan(reports.get(placeKey(ran)), ran, record, process.env);
    const runs = [ran.deviceRuns, ran.nativeRuns, ran.hostRuns - ran.nativeRuns].map(String);
    const notes = [kernelNote(ran), cause].filter(Boolean).join('; ');
    return { seconds: ran.seconds, cells: [placeKey(ran), ...runs, notes] };
  });
  const others = record.constructs.map((ran) => {
    const note = ran.reason
      ? `not translated: ${ran.reason}`
      : `\`omp ${ran.directive}\`, without the constructs in it`;
    return { seconds: ran.seconds, cells: [placeKey(ran), '0', '0', String(ran.runs), note] };
  });
  const startUp = { seconds: record.startUpSeconds, cells: ['OpenCL start-up'] };
  const serial = { seconds: record.serialSeconds, cells: ['serial code'] };
  return [...translated, ...others, ...(startUp.seconds > 0 ? [startUp] : []), serial];
}

function rowsOf(loops: readonly LoopReport[], record: RunRecord | undefined): string[][] {
  const recorded = record ? recordedRows(loops, record) : [];
  const places = new Set(recorded.map(({ cells }) => cells[0]));
  const unrecorded = loops
    .filter((loop) => !places.has(placeKey(loop)))
    .map((loop) => {
      const note = loop.translated ? 'no run was recorded' : `not translated: ${loop.reason}`;
      return { seconds: undefined, cells: [placeKey(loop), '-', '-', '-', note] };
    });
  const shareOf = ({ seconds }: Row): string =>
    record && seconds !== undefined ? `${((100 * seconds) / record.seconds).toFixed(1)}%` : '-';
  return [...recorded, ...unrecorded]
    .sort((a, b) => (b.seconds ?? -1) - (a.seconds ?? -1))
    .map((row) => [shareOf(row).padStart(6), ...row.cells]);
}

function headline(record: RunRecord | undefined): string {
  const places = [
    record?.loops.some((loop) => loop.deviceRuns > 0) && record.device,
    record?.loops.some((loop) => loop.nativeRuns > 0) && "the host's processor, natively",
  ].filter(Boolean);
  if (places.length > 0) return `kernels ran on ${places.join(' and on ')}`;
  const mightBeForced = record?.loops.length && (process.env.OMP2CL_OFFLOAD ?? 'auto') === 'auto';
  const hint = mightBeForced ? '; OMP2CL_OFFLOAD=native or always forces kernels' : '';
  return `everything ran on OpenMP${hint}`;
}

function summarise(loops: readonly LoopReport[], record: RunRecord | undefined): string {
  if (loops.length === 0 && !record) return 'omp2cl: the program has no OpenMP worksharing loop';
  const heading = [' share', 'construct', 'OpenCL runs', 'native runs', 'original runs'];
  return `omp2cl: ${headline(record)}\n${table([heading, ...rowsOf(loops, record)])}`;
}

async function run(sources: Sources): Promise<void> {
  const { command, loops = [] } = await prepareProgram(sources);
  const [executable, ...args] = command;
  const recordPath = join(scratchFolder(), 'record');
  const { execa } = await import('execa');
  const { exitCode, signal, originalMessage } = await supervise(
    () =>
      execa(executable, args, {
        stdio: 'inherit',
        env: { OMP2CL_RECORD: recordPath },
        reject: false,
        cleanup: false,
      }),
    (child, received) => child.kill(received),
  );
  if (exitCode === undefined && !signal)
    throw new InputError(`cannot run the program: ${originalMessage}`);
  process.exitCode = statusOf(exitCode, signal);
  console.error(
    signal
      ? `\nomp2cl: the program was ended by ${signal}`
      : `\n${summarise(loops, readWholeRecord(recordPath))}`,
  );
}

export function runCommand(flags: readonly string[]): Command {
  return translatingCommand('run', 'translate, build and run, then say what ran where')
    .argument('<files...>', 'the C sources of one program')
    .addOption(programArguments())
    .action((sources: string[], options: Omit<Sources, 'sources'>) =>
      run({ ...options, sources, flags }),
    );
}
