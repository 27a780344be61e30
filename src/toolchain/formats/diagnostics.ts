// Messages about loops, in the form that compilers use and editors understand.
import type { HostLoop, SourcePoint, Verdict } from '../../report.js';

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

/** On the host, and not because the user opted out. */
export const isStranded = (loop: Verdict): loop is Verdict & HostLoop =>
  !loop.translated && loop.reasonId !== 'opted-out';

/** The loops that `--strict` objects to. */
export function strandedLoops(loops: readonly Verdict[]): (Verdict & HostLoop)[] {
  return loops.filter(isStranded).filter(({ region }) => !region);
}

/** The other parallel constructs on the host, of which it only warns. */
export function strandedRegions(loops: readonly Verdict[]): (Verdict & HostLoop)[] {
  return loops.filter(isStranded).filter(({ region }) => region);
}

export const nounFor = ({ region }: Verdict): string => (region ? `\`omp ${region}\`` : 'loop');

export const strictError = (loop: Verdict & HostLoop): string =>
  reasonDiagnostic(loop, 'error', '--strict, ');
export const strictWarning = (loop: Verdict & HostLoop): string =>
  reasonDiagnostic(loop, 'warning', '--strict, ');

function reasonDiagnostic(
  loop: Verdict & HostLoop,
  severity: string,
  option = '',
  until = '',
): string {
  return [
    `${placeOf(loop)}: ${severity}: this ${nounFor(loop)} stays on OpenMP${until} [${option}${loop.reasonId}]\n`,
    `${placeOf(loop.cause)}: note: ${loop.reason}\n`,
    excerpt(loop.cause),
    `${placeOf(loop)}: note: ${loop.remedy}\n`,
  ].join('');
}

/** Nothing for a loop that is translated. With `mayLink`, another file may yet define what it calls. */
export function reasonWarning(loop: Verdict, mayLink: boolean): string {
  if (!isStranded(loop)) return '';
  return mayLink
    ? reasonDiagnostic(loop, 'note', '', ', unless the link finds what it calls')
    : reasonDiagnostic(loop, 'warning');
}

export const raceWarnings = ({ warnings }: Verdict): string =>
  warnings.map(({ at, message }) => `${placeOf(at)}: warning: ${message}\n${excerpt(at)}`).join('');
