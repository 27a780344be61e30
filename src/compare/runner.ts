// Runs one program again and again from the same state: the same input, and its output files as
// they were before the first run.
import { closeSync, copyFileSync, openSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { execa, type ResultPromise } from 'execa';
import { findProgram } from '../toolchain/compiler.js';
import { causeOf, InputError } from '../toolchain/system/errors.js';
import { supervise } from '../toolchain/system/exit.js';
import { isFile, readInput, scratchFolder } from '../toolchain/system/files.js';
import type { Executable } from '../toolchain/program.js';
import { ofTranslatedLoops, readWholeRecord, type RunRecord } from '../toolchain/record.js';
import type { Precision } from './numbers.js';
import type { Output } from './outputs.js';

export interface Surroundings {
  /** A stream is passed to the first run as it arrives, and replayed to the others. */
  readonly input?: Buffer | Readable | undefined;
  /** Files that the program writes. `PATH:f32` and `PATH:f64` hold raw numbers. */
  readonly files?: readonly string[] | undefined;
  /** The limit on each run; 0 for none. */
  readonly timeoutSeconds?: number | undefined;
}

export interface Run {
  /** The exit status, or the name of the signal that ended it. */
  readonly ending: string;
  /** Both streams, then the files. */
  readonly outputs: readonly Output[];
  readonly stderr: Buffer;
  /** Undefined unless it reached a translated loop. */
  readonly record: RunRecord | undefined;
  readonly wholeRecord: RunRecord | undefined;
  /** By the wall clock. */
  readonly seconds: number;
}

const DEFAULT_TIMEOUT_SECONDS = 600;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** Time for a launcher such as mpirun to take its processes with it. */
const GRACE_MS = 2000;

class OutputFile {
  private readonly path: string;
  private readonly precision: Precision | undefined;
  private readonly saved = join(scratchFolder(), 'saved');
  private readonly modified: Date | undefined;

  constructor(spelling: string) {
    const [, path = spelling, precision] = /^(.+):(f32|f64)$/s.exec(spelling) ?? [];
    [this.path, this.precision] = [path, precision as Precision | undefined];
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) throw new InputError(`${path} is not a regular file`);
    if (existing) copyFileSync(path, this.saved);
    this.modified = existing?.mtime;
  }

  /** The program may read the file too, or append to it. */
  restore(): void {
    if (!this.modified) return rmSync(this.path, { force: true });
    copyFileSync(this.saved, this.path);
    utimesSync(this.path, new Date(), this.modified);
  }

  read(): Output {
    const written =
      isFile(this.path) && Number(statSync(this.path).mtime) !== Number(this.modified);
    return {
      name: this.path,
      contents: written ? readInput(this.path) : undefined,
      precision: this.precision,
    };
  }
}

function signalGroup(leader: number | undefined, signal: NodeJS.Signals): void {
  try {
    if (leader !== undefined) process.kill(-leader, signal);
  } catch {
    // Every process of the group has ended.
  }
}

export class Runner {
  private readonly files: readonly OutputFile[];
  private readonly timeoutSeconds: number;
  private readonly folder = scratchFolder();
  private input: Buffer | Readable;

  constructor(
    private readonly command: Executable['command'],
    { input, files = [], timeoutSeconds }: Surroundings,
  ) {
    const [program] = command;
    if (!findProgram(program)) {
      const cause = isFile(program)
        ? `write ./${program} for a program in this folder`
        : 'no such program';
      throw new InputError(`cannot run ${program}: ${cause}`);
    }
    this.files = files.map((spelling) => new OutputFile(spelling));
    this.input = input ?? Buffer.alloc(0);
    this.timeoutSeconds = timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS;
  }

  /** Returns what to call when the run is over. A stream is not read to its end, which may never come. */
  private feed(stdin: Writable): () => void {
    const { input } = this;
    // The program need not read all of its input.
    stdin.on('error', () => undefined);
    if (Buffer.isBuffer(input)) {
      stdin.end(input);
      return () => undefined;
    }
    const chunks: Buffer[] = [];
    input.on('data', (chunk: Buffer) => chunks.push(chunk)).pipe(stdin);
    return () => {
      input.destroy();
      this.input = Buffer.concat(chunks);
    };
  }

  /** `label` completes "the run ..." in messages. */
  async run(label: string, variables: Readonly<Record<string, string>>): Promise<Run> {
    const [stdout = '', stderr = '', record = ''] = ['stdout', 'stderr', 'record'].map((name) =>
      join(this.folder, name),
    );
    rmSync(record, { force: true });
    for (const file of this.files) file.restore();
    const descriptors = [openSync(stdout, 'w'), openSync(stderr, 'w')] as const;
    const [program, ...args] = this.command;
    const silenced = { OMP2CL_LOG: undefined, OMP2CL_TRACE: undefined, OMP2CL_COMPARE: undefined };
    // In a process group of its own, so that the time limit reaches its children too.
    let leader: number | undefined;
    let stopFeeding = (): void => undefined;
    let [began, ended] = [0, 0];
    const start = (): ResultPromise => {
      began = performance.now();
      const child = execa(program, args, {
        stdio: ['pipe', ...(descriptors as readonly [1, 2])],
        env: { ...silenced, OMP2CL_RECORD: record, ...variables },
        detached: true,
        reject: false,
        forceKillAfterDelay: GRACE_MS,
        timeout: Math.min(Math.ceil(this.timeoutSeconds * 1000), LONGEST_TIMER_MS),
      });
      child.once('exit', () => (ended = performance.now()));
      [leader, stopFeeding] = [child.pid, this.feed(child.stdin)];
      return child;
    };
    const { exitCode, signal, timedOut, cause } = await supervise(start, ({ pid }) =>
      signalGroup(pid, 'SIGTERM'),
    );
    stopFeeding();
    descriptors.forEach((descriptor) => closeSync(descriptor));
    if (timedOut) {
      signalGroup(leader, 'SIGKILL');
      throw new InputError(
        `the run ${label} passed the limit of ${this.timeoutSeconds} s; --timeout sets it`,
      );
    }
    if (exitCode === undefined && !signal)
      throw new InputError(`cannot run ${program}: ${causeOf(cause)}`);

    const ending = signal ?? `status ${exitCode}`;
    const errors = readInput(stderr);
    const outputs = [
      { name: 'stdout', contents: readInput(stdout) },
      { name: 'stderr', contents: errors },
      ...this.files.map((file) => file.read()),
    ];
    const [wholeRecord, seconds] = [readWholeRecord(record), (ended - began) / 1000];
    const ofLoops = ofTranslatedLoops(wholeRecord);
    return { ending, outputs, stderr: errors, record: ofLoops, wholeRecord, seconds };
  }
}
