// Says in words where a translated loop ran, and why.
import type { LoopReport } from '../report.js';
import type { LoopRecord, RunRecord } from '../toolchain/record.js';
import { counted, grouped } from './quantities.js';

export const placeKey = ({ file, line }: Pick<LoopRecord, 'file' | 'line'>): string =>
  `${file}:${line}`;

/** Empty if it never did, or only while it was timed against kernels. */
export function whyOriginalRan(
  loop: LoopReport | undefined,
  ran: LoopRecord,
  { problem }: RunRecord,
  { OMP2CL_OFFLOAD: mode, OMP2CL_NATIVE: native }: NodeJS.ProcessEnv,
): string {
  if (ran.hostRuns === ran.nativeRuns) return '';
  if (mode === 'never') return 'OMP2CL_OFFLOAD is never';
  const obstacle = ran.reason ?? ran.nativeReason;
  if (obstacle) return obstacle;
  if (ran.deviceRuns + ran.nativeRuns > 0) return '';
  if (mode === 'always' || mode === 'mandatory') return problem ?? '';
  if (native === 'never') return 'OMP2CL_NATIVE is never';
  const lacksNative = loop?.translated && !loop.native;
  return lacksNative ? 'it has no native kernel' : 'kernels were not expected to gain';
}

function shareOfRuns(runs: number, all: number): string {
  if (runs < all) return `${grouped(runs)} of its ${counted(all, 'execution')}`;
  return all === 1 ? 'its one execution' : `all ${grouped(all)} executions`;
}

function nativeSentence(loop: LoopReport | undefined, ran: LoopRecord, mode: string): string {
  const { nativeRuns, hostRuns, deviceRuns, nativeReason } = ran;
  const share = `Native kernels ran ${shareOfRuns(nativeRuns, hostRuns + deviceRuns)}.`;
  if (nativeRuns === hostRuns) return nativeRuns > 0 ? share : '';
  if (nativeReason)
    return `${nativeRuns > 0 ? `${share} At times they` : 'Its native kernels'} could not run: ${nativeReason}.`;
  if (2 * nativeRuns > hostRuns)
    return `${share} The original ran the rest, to be timed against them or on small sizes.`;
  if (nativeRuns > 0) return `${share} The original ran the rest, since they did not prove faster.`;
  if (mode === 'always' || mode === 'mandatory' || !loop?.translated) return '';
  if (process.env.OMP2CL_NATIVE === 'never')
    return '`OMP2CL_NATIVE=never` turns native kernels off.';
  return loop.native
    ? 'It has native kernels, but they were not expected to gain on work of this size.'
    : 'It has no native kernels: omp2cl found none that should beat the compiler’s own code.';
}

function deviceSentences(ran: LoopRecord, { device, problem }: RunRecord): string[] {
  const { deviceRuns, hostRuns, decision, fallbacks, reason } = ran;
  const why = decision === 'forced' ? '`OMP2CL_OFFLOAD` forces it' : decision;
  const ranThere = `${device} ran ${shareOfRuns(deviceRuns, deviceRuns + hostRuns)}.`;
  const fellBack = `It went back to OpenMP ${counted(fallbacks, 'time')}: ${reason}.`;
  if (deviceRuns > 0)
    return [ranThere, why ? `The last decision: ${why}.` : '', fallbacks > 0 ? fellBack : ''];
  const cause = problem ?? why;
  return [fallbacks > 0 ? fellBack : cause ? `No OpenCL device ran it: ${cause}.` : ''];
}

/** `mode` is the value of OMP2CL_OFFLOAD. */
export function decisionFor(
  loop: LoopReport | undefined,
  ran: LoopRecord,
  run: RunRecord,
  mode: string,
): string[] {
  const [native, device] = [nativeSentence(loop, ran, mode), deviceSentences(ran, run)];
  const joined = run.fused.find(({ parts }) => parts.some((it) => placeKey(it) === placeKey(ran)));
  const lines = joined?.parts.map(({ line }) => line).filter((line) => line !== ran.line) ?? [];
  const together =
    lines.length > 0
      ? `It ran as one with the ${lines.length > 1 ? 'loops at lines' : 'loop at line'} ${lines.join(', ')}, and has the share of that time that it had in the original.`
      : '';
  return [...(ran.deviceRuns > 0 ? [...device, native] : [native, ...device]), together].filter(
    Boolean,
  );
}
