// Says in words why a translated loop ran as the original.
import type { LoopReport } from '../report.js';
import type { LoopRecord, RunRecord } from '../toolchain/record.js';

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
