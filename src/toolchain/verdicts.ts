// What a build keeps of a translation: plain data, so that the cache can stand in for the translator.
import type { Unit, UnitInput } from '../frontend/tree/unit.js';
import type { Translation } from '../pipeline.js';
import type { LoopReport, Verdict } from '../report.js';
import { keyOf, ownBuild, readEntry, writeEntry } from './cache/store.js';
import type { Build } from './compile.js';
import { wantsFindings } from './findings.js';
import type { Settings } from './formats/settings.js';
import { recordWarnings, warn } from './system/errors.js';

export interface Translated extends Pick<
  Translation,
  'output' | 'parts' | 'needsRuntime' | 'undefinedCallees' | 'peers'
> {
  readonly loops: readonly Verdict[];
  readonly regions: readonly Verdict[];
  readonly hasNative: boolean;
}

export function verdictOf(loop: LoopReport, build: Build): Verdict {
  const { file, line, column, source, region } = loop;
  const heading = {
    ...{ file, line, column, source, function: loop.function },
    ...(region !== undefined && { region }),
    warnings: wantsFindings(build) ? loop.warnings : [],
  };
  if (loop.translated) return { ...heading, translated: true };
  const { reason, reasonId, remedy, cause } = loop;
  return { ...heading, translated: false, reason, reasonId, remedy, cause };
}

/** All but the text that can change a translation. */
export function circumstancesOf(build: Build, settings: Settings): unknown {
  const { OMP2CL_AUDIT, OMP2CL_DEVICE } = process.env;
  return [
    ownBuild(),
    settings,
    settings.tuning && [OMP2CL_DEVICE, process.cwd()],
    OMP2CL_AUDIT,
    wantsFindings(build),
  ];
}

/** A loop in a header makes the parser read that file, of which the preprocessed text lacks parts. */
export const readsOnlyInput = (unit: Unit, { source }: UnitInput): boolean =>
  unit.source.equals(source) && unit.loops.every(({ statement }) => statement.span.place);

/** A fault may come from a lack of memory or stack, and is to be reported whenever it happens. */
export const isFaultless = ({ faults, loops }: Translation): boolean =>
  faults.length === 0 && loops.every((it) => it.translated || it.reasonId !== 'internal-error');

/** Translates a file by itself, unless the cache has the result. */
export async function translateAlone(build: Build, text: UnitInput): Promise<Translated> {
  const { settings, observe } = build;
  const { path, flags, source, preprocessed } = text;
  const key = keyOf(circumstancesOf(build, settings), path, flags, source, preprocessed);
  const entry = !observe && readEntry<[Translated, string[]]>('translations', key);
  if (entry) {
    entry[1].forEach(warn);
    return entry[0];
  }
  const { parse, translate } = await import('./translator.js');
  const unit = parse(text);
  const context = { definitions: [], guardMacros: false, settings };
  const [translation, warnings] = recordWarnings(() => translate(unit, context));
  const { output, parts, needsRuntime, undefinedCallees, peers, loops, regions } = translation;
  observe?.(path, loops, [...translation.lowered, ...translation.timeLoops]);
  const translated = {
    ...{ output, parts, needsRuntime, undefinedCallees, peers },
    loops: loops.map((loop) => verdictOf(loop, build)),
    regions: regions.map((region) => verdictOf(region, build)),
    hasNative: loops.some((loop) => loop.translated && loop.native),
  };
  if (!observe && isFaultless(translation) && readsOnlyInput(unit, text))
    writeEntry('translations', key, [translated, warnings]);
  return translated;
}
