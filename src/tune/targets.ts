// What a search times: the kernels of an OpenCL device, or native ones.

import { PATHS, type Path } from '../compare/paths.js';
import type { Strategy } from '../ir/plan.js';
import { automaticDevice, listDevices, type Device } from '../toolchain/devices.js';
import type { Limits } from './space.js';

export interface Target {
  /** What a tuning file gives as the device. */
  readonly name: string;
  readonly kind: Strategy['device'];
  readonly path: Path;
  readonly limits: Limits;
}

const NATIVE: Target = {
  name: PATHS.native.name,
  kind: 'cpu',
  path: PATHS.native,
  limits: { fp64: true, groupSize: Infinity, localMemory: Infinity },
};

function targetOf(device: Device): Target {
  const kind = device.type === 'cpu' ? 'cpu' : 'gpu';
  return { name: device.name, kind, path: PATHS.opencl, limits: device };
}

/** In order of preference. A CPU device comes last, for a program in which no native kernel runs. */
export async function targetsFor(onlyNative: boolean): Promise<Target[]> {
  if (onlyNative) return [NATIVE];
  const list = await listDevices();
  const device = automaticDevice(list);
  if (device) return [targetOf(device)];
  return [NATIVE, ...list.devices.filter((each) => each.default).map(targetOf)];
}
