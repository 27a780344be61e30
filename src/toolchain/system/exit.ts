// Tidying up when the process ends, by a signal too.
//
// Node runs a signal handler only between tasks, so with one installed, Ctrl-C would wait for a whole
// translation. Signals therefore keep their default action, and another process removes what is left.
import { spawn, type ChildProcess } from 'node:child_process';
import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { setImmediate as nextTask } from 'node:timers/promises';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** Given more than fits one command line, xargs would not wait for the end of its input. */
const MOST_BYTES_FOR_A_REMOVER = 16_384;

const paths = new Set<string>();
const removers: { readonly child: ChildProcess; bytes: number }[] = [];

function tidy(): void {
  for (const path of paths) rmSync(path, { recursive: true, force: true });
  paths.clear();
  for (const { child } of removers.splice(0)) child.kill('SIGKILL');
}

/**
 * Starts a program that acts when its input ends, as it does with this process, however that happens.
 * It is out of Ctrl-C's reach, and holds stderr open, so whoever reads that to its end waits for it.
 */
function startSurvivor(program: string, args: readonly string[]): ChildProcess {
  const child = spawn(program, args, { stdio: ['pipe', 2, 2], detached: true });
  // Without it, only a signal leaves things untidy.
  for (const emitter of [child, child.stdin]) emitter?.on('error', () => undefined);
  child.unref();
  return child;
}

/** Removes the path when the process ends. No other process may come to use that name. */
export function removeAtExit(path: string): string {
  const absolute = resolve(path);
  if (paths.has(absolute)) return path;
  if (paths.size === 0) process.once('exit', tidy);
  paths.add(absolute);
  let remover = removers.at(-1);
  if (!remover || remover.bytes > MOST_BYTES_FOR_A_REMOVER)
    removers.push(
      (remover = { child: startSurvivor('xargs', ['-0', 'rm', '-rf', '--']), bytes: 0 }),
    );
  remover.bytes += Buffer.byteLength(absolute) + 1;
  remover.child.stdin?.write(`${absolute}\0`);
  return path;
}

/** Has a line written to stderr if a signal ends the process. Returns a function that withdraws it. */
export function sayIfInterrupted(line: string): () => void {
  const child = startSurvivor('tail', ['-n', '1']);
  child.stdin?.write(`${line}\n`);
  return () => child.kill('SIGKILL');
}

/**
 * Starts a program and waits for it, and passes on a signal before that ends this process. The wait
 * does no work, so a handler can run at once.
 */
export async function supervise<Child extends PromiseLike<unknown>>(
  start: () => Child,
  stop: (child: Child, signal: NodeJS.Signals) => void,
): Promise<Awaited<Child>> {
  let child: Child | undefined;
  const interrupt = (signal: NodeJS.Signals): void => {
    if (child) stop(child, signal);
    process.off(signal, interrupt);
    // Whoever else listens decides whether the process ends.
    if (process.listenerCount(signal) > 0) return;
    tidy();
    process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    return await (child = start());
  } finally {
    // A signal that has arrived is lost if its handler goes first.
    await nextTask();
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}
