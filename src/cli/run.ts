// `omp2cl run`: translates, builds and runs a program, then says what ran where.
import { join } from 'node:path';
import type { Command } from 'commander';
import type { LoopReport } from '../report.js';
import { statusOf } from '../toolchain/compiler.js';
import { InputError } from '../toolchain/errors.js';
import { supervise } from '../toolchain/exit.js';
import { scratchFolder } from '../toolchain/files.js';
import { prepareProgram, type Sources } from '../toolchain/program.js';
import { readRecord, type LoopRecord, type RunRecord } from '../toolchain/record.js';
import { programArguments, table, translatingCommand } from './options.js';

function hostCause(ran: LoopRecord, { problem }: RunRecord): string {
  if (ran.hostRuns === 0) return '';
  if (process.env.OMP2CL_OFFLOAD === 'never') return 'OMP2CL_OFFLOAD is never';
  return ran.reason ?? problem ?? (ran.deviceRuns > 0 ? '' : 'the device was not expected to gain');
}

function row(loop: LoopReport, record: RunRecord | undefined): string[] {
  const place = `${loop.file}:${loop.line}`;
  if (!loop.translated) return [place, '0', 'all', `not translated: ${loop.reason}`];
  const ran = record?.loops.find(({ file, line }) => file === loop.file && line === loop.line);
  if (!ran || !record) return [place, '-', '-', 'no run was recorded'];
  const kernels =
    ran.deviceRuns > 0 ? `${ran.variant} kernels took ${ran.deviceSeconds.toFixed(3)} s` : '';
  const notes = [kernels, hostCause(ran, record)].filter(Boolean).join('; ');
  return [place, String(ran.deviceRuns), String(ran.hostRuns), notes];
}

function summarise(loops: readonly LoopReport[], record: RunRecord | undefined): string {
  if (loops.length === 0) return 'omp2cl: the program has no OpenMP worksharing loop';
  const offloaded = record?.loops.some((loop) => loop.deviceRuns > 0);
  const mightBeForced =
    record && !record.problem && (process.env.OMP2CL_OFFLOAD ?? 'auto') === 'auto';
  const headline = offloaded
    ? `kernels ran on ${record?.device}`
    : `everything ran on OpenMP${mightBeForced ? '; OMP2CL_OFFLOAD=always forces the device' : ''}`;
  const rows = [['loop', 'OpenCL runs', 'OpenMP runs'], ...loops.map((loop) => row(loop, record))];
  return `omp2cl: ${headline}\n${table(rows)}`;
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
