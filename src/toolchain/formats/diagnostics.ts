// Messages about loops, in the form that compilers use and editors understand.
import type { HostLoop, LoopReport, SourcePoint } from '../../report.js';

const TAB_STOP = 8;

export const placeOf = ({ file, line, column }: SourcePoint): string => `${file}:${line}:${column}`;

function expandTabs(text: string): string {
  return text
    .split('\t')
    .reduce((done, next) => done + ' '.repeat(TAB_STOP - (done.length % TAB_STOP)) + next);
}

/** The source line, with a caret under the point. Control characters never reach the terminal. */
export function excerpt({ line, column, source }: SourcePoint): string {
  const text = source.trimEnd().replace(/[^\t\P{Cc}]/gu, '?');
  const gutter = String(line).padStart(5);
  const indent = ' '.repeat(expandTabs(text.slice(0, column - 1)).length);
  return `${gutter} | ${expandTabs(text)}\n${' '.repeat(gutter.length)} | ${indent}^\n`;
}

function stranded(loops: readonly LoopReport[]): (LoopReport & HostLoop)[] {
  return loops.filter((loop) => !loop.translated).filter((loop) => loop.reasonId !== 'opted-out');
}

/** The loops that `--strict` objects to: on the host, and not because the user opted out. */
export function strandedLoops(loops: readonly LoopReport[]): (LoopReport & HostLoop)[] {
  return stranded(loops).filter(({ region }) => !region);
}

/** The other parallel constructs on the host, of which it only warns. */
export function strandedRegions(loops: readonly LoopReport[]): (LoopReport & HostLoop)[] {
  return stranded(loops).filter(({ region }) => region);
}

export const nounFor = ({ region }: LoopReport): string => (region ? `\`omp ${region}\`` : 'loop');

export const strictError = (loop: LoopReport & HostLoop): string => diagnostic('error', loop);
export const strictWarning = (loop: LoopReport & HostLoop): string => diagnostic('warning', loop);

function diagnostic(severity: string, loop: LoopReport & HostLoop): string {
  return [
    `${placeOf(loop)}: ${severity}: this ${nounFor(loop)} stays on OpenMP [--strict, ${loop.reasonId}]\n`,
    `${placeOf(loop.cause)}: note: ${loop.reason}\n`,
    excerpt(loop.cause),
    `${placeOf(loop)}: note: ${loop.remedy}\n`,
  ].join('');
}
