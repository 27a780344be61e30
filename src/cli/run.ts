// `omp2cl run`: translates, builds and runs a program, then says what ran where.
import { join } from 'node:path';
import type { Command } from 'commander';
import type { LoopReport, TranslatedLoop } from '../report.js';
import { statusOf } from '../toolchain/compiler.js';
import { InputError } from '../toolchain/system/errors.js';
import { supervise } from '../toolchain/system/exit.js';
import { scratchFolder } from '../toolchain/system/files.js';
import { prepareProgram, type Sources } from '../toolchain/program.js';
import { readRecord, type LoopRecord, type RunRecord } from '../toolchain/record.js';
import { programArguments, table, translatingCommand } from './options.js';

const originalRuns = ({ hostRuns, nativeRuns }: LoopRecord): number => hostRuns - nativeRuns;

/** Why the original loop ran. */
function hostCause(loop: TranslatedLoop, ran: LoopRecord, { problem }: RunRecord): string {
  const { OMP2CL_OFFLOAD: mode, OMP2CL_NATIVE: native } = process.env;
  if (originalRuns(ran) === 0) return '';
  if (mode === 'never') return 'OMP2CL_OFFLOAD is never';
  const obstacle = ran.reason ?? ran.nativeReason;
  if (obstacle) return obstacle;
  if (ran.deviceRuns + ran.nativeRuns > 0) return '';
  if (mode === 'always' || mode === 'mandatory') return problem ?? '';
  if (native === 'never') return 'OMP2CL_NATIVE is never';
  return loop.native ? 'kernels were not expected to gain' : 'it has no native kernel';
}

function kernelNote({
  deviceRuns,
  nativeRuns,
  variant,
  deviceSeconds,
  hostSeconds,
}: LoopRecord): string {
  if (deviceRuns > 0) return `${variant} kernels took ${deviceSeconds.toFixed(3)} s`;
  return nativeRuns > 0 ? `${variant}; the loop took ${hostSeconds.toFixed(3)} s` : '';
}

function row(loop: LoopReport, record: RunRecord | undefined): string[] {
  const place = `${loop.file}:${loop.line}`;
  if (!loop.translated) return [place, '0', '0', 'all', `not translated: ${loop.reason}`];
  const ran = record?.loops.find(({ file, line }) => file === loop.file && line === loop.line);
  if (!ran || !record) return [place, '-', '-', '-', 'no run was recorded'];
  const notes = [kernelNote(ran), hostCause(loop, ran, record)].filter(Boolean).join('; ');
  return [place, ...[ran.deviceRuns, ran.nativeRuns, originalRuns(ran)].map(String), notes];
}

function headline(record: RunRecord | undefined): string {
  const places = [
    record?.loops.some((loop) => loop.deviceRuns > 0) && record.device,
    record?.loops.some((loop) => loop.nativeRuns > 0) && "the host's processor, natively",
  ].filter(Boolean);
  if (places.length > 0) return `kernels ran on ${places.join(' and on ')}`;
  const mightBeForced = record && (process.env.OMP2CL_OFFLOAD ?? 'auto') === 'auto';
  const hint = mightBeForced ? '; OMP2CL_OFFLOAD=native or always forces kernels' : '';
  return `everything ran on OpenMP${hint}`;
}

function summarise(loops: readonly LoopReport[], record: RunRecord | undefined): string {
  if (loops.length === 0) return 'omp2cl: the program has no OpenMP worksharing loop';
  const heading = ['loop', 'OpenCL runs', 'native runs', 'original runs'];
  return `omp2cl: ${headline(record)}\n${table([heading, ...loops.map((loop) => row(loop, record))])}`;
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
      : `\n${summarise(loops, readRecord(recordPath))}`,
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
