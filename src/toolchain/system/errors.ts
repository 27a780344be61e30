// Failures that are the user's to mend. They reach the terminal as a message, never as a stack.

export class InputError extends Error {
  constructor(
    message: string,
    readonly status = 1,
  ) {
    super(message);
  }
}

/** A file that an option names, and that cannot be used. It stops a build, as a fault in omp2cl would not. */
export class SettingsError extends InputError {}

/** The C compiler rejected the input. Its own words and exit status are the report. */
export class CompilerError extends Error {
  constructor(
    readonly diagnostics: Buffer,
    readonly status: number,
  ) {
    super(diagnostics.toString());
  }
}

const SYSTEM_CAUSES: Readonly<Record<string, string>> = {
  EACCES: 'permission denied',
  EEXIST: 'a file is in the way',
  EISDIR: 'it is a directory',
  ENOENT: 'no such file or directory',
  ENOSPC: 'no space left on the device',
  ENOTDIR: 'part of the path is not a directory',
  EROFS: 'the file system is read-only',
};

/** What went wrong, in a few words that fit after a colon. */
export function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return SYSTEM_CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? error.message;
}

let recorded: string[] | undefined;

/** Also gives the warnings that the work printed. */
export function recordWarnings<Result>(work: () => Result): [Result, string[]] {
  const warnings = (recorded = []);
  try {
    return [work(), warnings];
  } finally {
    recorded = undefined;
  }
}

export function warn(message: string): void {
  recorded?.push(message);
  process.stderr.write(`omp2cl: warning: ${message}\n`);
}
