// Applies a tuning file to the loops of one source file.

import type { ParallelLoop } from '../ir/loop.js';
import type { Strategy } from '../ir/plan.js';
import { defaultsOf, strategiesFor, type LoopTuning } from '../schedule/schedule.js';
import { SettingsError, warn } from '../toolchain/errors.js';
import type { SettingsFile } from '../toolchain/settings.js';
import { fingerprintOf, isSamePlace, parseTuning, type Entry } from './tuning-file.js';

/** The settings for each of a file's loops. Entries that no longer fit a loop get a notice. */
export function replay(
  tuning: SettingsFile,
  path: string,
  loops: readonly ParallelLoop[],
): Map<ParallelLoop, LoopTuning> {
  const entries = parseTuning(tuning).filter(({ file }) => isSamePlace(file, path));
  const chosen = new Map<ParallelLoop, LoopTuning>();
  for (const entry of preferredLast(entries)) {
    const place = `${entry.file}:${entry.line}`;
    const loop = loopOf(entry, loops);
    if (!loop) {
      warn(`${tuning.path}: the loop at ${place} has changed, so its entry is ignored`);
      continue;
    }
    const strategy = strategiesFor(loop).find(({ device }) => device === entry.kind);
    const problem = strategy ? faultOf(entry, strategy, loop, loops) : 'it has only one schedule';
    if (problem !== undefined) {
      throw new SettingsError(`${tuning.path}: the schedule for ${place} is illegal: ${problem}`);
    }
    chosen.set(loop, { ...chosen.get(loop), [entry.kind]: entry.settings });
  }
  return chosen;
}

export function loopOf(entry: Entry, loops: readonly ParallelLoop[]): ParallelLoop | undefined {
  const distance = ({ span }: ParallelLoop): number => Math.abs(span.line - entry.line);
  return loops
    .filter((loop) => fingerprintOf(loop) === entry.fingerprint)
    .sort((left, right) => distance(left) - distance(right))[0];
}

/** Among devices of one kind, the one that OMP2CL_DEVICE names wins, and otherwise the first. */
function preferredLast(entries: readonly Entry[]): Entry[] {
  const wanted = process.env.OMP2CL_DEVICE?.toLowerCase() ?? '';
  const isNamed = ({ device }: Entry): number =>
    Number(!/^\d*$/.test(wanted) && device.toLowerCase().includes(wanted));
  return entries.toReversed().sort((left, right) => isNamed(left) - isNamed(right));
}

function faultOf(
  { settings }: Entry,
  strategy: Strategy,
  loop: ParallelLoop,
  neighbours: readonly ParallelLoop[],
): string | undefined {
  const knobs = strategy.knobs(loop);
  for (const [name, value] of Object.entries(settings)) {
    const knob = knobs.find((each) => each.name === name);
    if (!knob) return `it has no setting "${name}", only ${knobs.map((k) => k.name).join(', ')}`;
    if (knob.values.includes(value)) continue;
    const allowed = knob.values.map((each) => JSON.stringify(each)).join(', ');
    return `"${name}" is ${JSON.stringify(value)}, and must be one of ${allowed}`;
  }
  const planned = strategy.plan(loop, { ...defaultsOf(strategy, loop), ...settings }, neighbours);
  return 'illegal' in planned ? planned.illegal : undefined;
}
