// The two kinds of kernel that can be checked against OpenMP, and how a run is made to use each.
import type { LoopRecord } from '../toolchain/record.js';

export interface Path {
  readonly id: 'opencl' | 'native';
  /** As in "on OpenCL". */
  readonly name: string;
  readonly variables: Readonly<Record<string, string>>;
  readonly runsOf: (loop: LoopRecord) => number;
  /** Why its kernels did not always run. */
  readonly obstacleOf: (loop: LoopRecord) => string | null;
}

export const PATHS: Readonly<Record<Path['id'], Path>> = {
  opencl: {
    id: 'opencl',
    name: 'OpenCL',
    variables: { OMP2CL_OFFLOAD: 'always' },
    runsOf: ({ deviceRuns, compared }) => Math.max(deviceRuns, compared),
    obstacleOf: ({ reason }) => reason,
  },
  native: {
    id: 'native',
    name: 'native kernels',
    variables: { OMP2CL_OFFLOAD: 'native' },
    runsOf: ({ nativeRuns }) => nativeRuns,
    obstacleOf: ({ reason, nativeReason }) => nativeReason ?? reason,
  },
};
