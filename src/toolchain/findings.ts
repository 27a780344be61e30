// `cc --reasons` and `cc --sarif`: what a build says of the loops that stay on OpenMP, and of races.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Verdict } from '../report.js';
import { artifactOf, formatSarif, parseSarif, resultsOf, targetOf } from './formats/sarif.js';
import { SettingsError } from './system/errors.js';
import { isFile, packageFile, readInput, whileLocked, writeWhole } from './system/files.js';

export interface FindingOptions {
  /** Print them as a compiler does. */
  readonly reasons?: boolean | undefined;
  /** A log that all the jobs of a build add to. */
  readonly sarif?: string | undefined;
}

/** Looking for races takes time, so it is done only on request. */
export const wantsFindings = ({ reasons, sarif }: FindingOptions): boolean =>
  reasons === true || sarif !== undefined;

/** The repository that holds the log, or else its folder. */
function rootFor(log: string): string {
  for (let folder = dirname(log); ; folder = dirname(folder)) {
    if (existsSync(join(folder, '.git'))) return folder;
    if (folder === dirname(folder)) return dirname(log);
  }
}

/** Replaces what the log says of one compiled file, and drops what it says of files that are gone. */
export function logFindings(
  { sarif }: FindingOptions,
  path: string,
  directory: string,
  loops: readonly Verdict[],
): void {
  if (sarif === undefined) return;
  if (existsSync(sarif) && !isFile(sarif))
    throw new SettingsError(`--sarif needs an ordinary file, and ${sarif} is not one`);
  const root = rootFor(resolve(sarif));
  const own = artifactOf(resolve(directory, path), root).uri;
  const isCurrent = (uri: string): boolean =>
    uri !== own && isFile(fileURLToPath(new URL(uri, pathToFileURL(`${root}/`))));
  const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as {
    version: string;
  };
  whileLocked(sarif, () => {
    const before = existsSync(sarif) ? readInput(sarif).toString() : '';
    const earlier = before.trim() === '' ? [] : parseSarif(before);
    if (!earlier)
      throw new SettingsError(
        `${sarif} is not a SARIF log of omp2cl's; remove it, or name another file`,
      );
    const kept = earlier.filter((result) => isCurrent(targetOf(result)));
    const after = formatSarif(
      [...kept, ...resultsOf(loops, { path, directory, root })],
      root,
      version,
    );
    if (after !== before) writeWhole(sarif, after);
  });
}
