// Reasons and race warnings as SARIF 2.1.0, the format that code review tools read.
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { REMEDIES } from '../../ir/refusal.js';
import type { SourcePoint, Verdict } from '../../report.js';
import { isStranded, nounFor } from './diagnostics.js';

interface ArtifactLocation {
  readonly uri: string;
  readonly uriBaseId?: string;
}

interface Location {
  readonly physicalLocation: {
    readonly artifactLocation: ArtifactLocation;
    readonly region: object;
  };
  readonly message?: object;
}

export interface Result {
  readonly ruleId: string;
  readonly level: 'note' | 'warning';
  readonly message: object;
  readonly locations: readonly [Location];
  readonly relatedLocations: readonly Location[];
  /** The file that was compiled, if the result lies in another. */
  readonly analysisTarget?: ArtifactLocation;
}

const SCHEMA =
  'https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json';
const TOOL = 'omp2cl';
const ROOT = 'SRCROOT';
const RACE = 'data-race';

/** Braces would make a placeholder, and `[i](j)` a link. */
const message = (text: string): object => ({
  text: text.replace(/[{}]/g, '$&$&').replaceAll('](', '] ('),
});

/** Review tools match files by their paths in the repository, which is `root`. */
export function artifactOf(path: string, root: string): ArtifactLocation {
  const inside = relative(root, path);
  if (inside.split(sep)[0] === '..' || isAbsolute(inside)) return { uri: pathToFileURL(path).href };
  return { uri: inside.split(sep).map(encodeURIComponent).join('/'), uriBaseId: ROOT };
}

/** `path` and the loops' files are relative to `directory`. */
export function resultsOf(
  loops: readonly Verdict[],
  { path, directory, root }: Readonly<Record<'path' | 'directory' | 'root', string>>,
): Result[] {
  const target = artifactOf(resolve(directory, path), root);
  const at = ({ file, line, column }: SourcePoint, text?: string): Location => ({
    physicalLocation: {
      artifactLocation: artifactOf(resolve(directory, file), root),
      region: { startLine: Math.max(1, line), startColumn: column },
    },
    ...(text !== undefined && { message: message(text) }),
  });
  const results = loops.flatMap((loop): Result[] => [
    ...(isStranded(loop)
      ? [
          {
            ruleId: loop.reasonId,
            level: 'note',
            message: message(
              `This ${nounFor(loop)} stays on OpenMP: ${loop.reason}. ${loop.remedy}`,
            ),
            locations: [at(loop)],
            relatedLocations: [at(loop.cause, loop.reason)],
          } as const,
        ]
      : []),
    ...loop.warnings.map((warning): Result => ({
      ruleId: RACE,
      level: 'warning',
      message: message(warning.message),
      locations: [at(warning.at)],
      relatedLocations: [at(loop, `in this ${nounFor(loop)}`)],
    })),
  ]);
  return results.map((it) =>
    targetOf(it) === target.uri ? it : { ...it, analysisTarget: target },
  );
}

/** The URI of the file whose compilation gave the result. */
export const targetOf = ({ analysisTarget, locations }: Result): string =>
  (analysisTarget ?? locations[0].physicalLocation.artifactLocation).uri;

function ruleOf(id: string): object {
  const remedies: Readonly<Record<string, string>> = REMEDIES;
  const summary =
    id === RACE ? 'Threads may race for data.' : `A construct stays on OpenMP (${id}).`;
  const help =
    remedies[id] ?? 'Let each iteration write its own data, or use `atomic` or a reduction.';
  return { id, shortDescription: message(summary), help: message(help) };
}

/** The same text whichever file was compiled first. */
export function formatSarif(results: readonly Result[], root: string, version: string): string {
  const ids = [...new Set(results.map(({ ruleId }) => ruleId))].sort();
  const run = {
    tool: { driver: { name: TOOL, version, rules: ids.map(ruleOf) } },
    originalUriBaseIds: { [ROOT]: { uri: pathToFileURL(root + sep).href } },
    columnKind: 'unicodeCodePoints',
    results: results.toSorted(
      (a, b) => Number(targetOf(a) > targetOf(b)) - Number(targetOf(a) < targetOf(b)),
    ),
  };
  return `${JSON.stringify({ $schema: SCHEMA, version: '2.1.0', runs: [run] }, undefined, 2)}\n`;
}

/** Undefined unless the text is a log that `formatSarif` wrote. */
export function parseSarif(text: string): Result[] | undefined {
  try {
    const { runs } = JSON.parse(text) as {
      runs: { tool: { driver: { name: string } }; results: Result[] }[];
    };
    const [run, another] = runs;
    return run?.tool.driver.name === TOOL && !another ? run.results.filter(targetOf) : undefined;
  } catch {
    return undefined;
  }
}
