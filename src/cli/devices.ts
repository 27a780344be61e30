// `omp2cl devices`: lists OpenCL devices, marks the default, and says what to install if there is none.
import { Command } from 'commander';
import type { Device } from '../toolchain/devices.js';
import { table } from './options.js';

const WHAT_TO_INSTALL = `Translated programs still run, on OpenMP. To give them a device, install an OpenCL driver:
  any CPU     PoCL: pocl-opencl-icd (Debian, Ubuntu), pocl (Fedora, Arch)
  NVIDIA GPU  NVIDIA's driver, with nvidia-opencl-icd on Debian
  AMD GPU     ROCm's OpenCL runtime, or mesa-opencl-icd
  Intel GPU   intel-opencl-icd`;

function row(device: Device): string[] {
  const memory = `${(device.memory / 2 ** 30).toFixed(1)} GiB${device.sharedMemory ? ', shared' : ''}`;
  return [
    `${device.default ? '*' : ' '} ${device.index}`,
    device.type,
    String(device.units),
    memory,
    ...[device.fp64, device.exactDivision, device.subnormals].map((has) => (has ? 'yes' : 'no')),
    `${device.name} (${device.platform})${device.unusable ? `, unusable: ${device.unusable}` : ''}`,
  ];
}

interface Options {
  readonly json?: boolean;
  readonly check?: true | readonly string[];
}

async function devices({ json = false, check }: Options): Promise<void> {
  const { checkDevice, programsNamed } = await import('./device-check.js');
  const programs = check && programsNamed(check === true ? [] : check);
  const list = await (await import('../toolchain/devices.js')).listDevices();
  const chosen = list.devices.find((device) => device.default);
  if (chosen && programs) {
    process.exitCode = (await checkDevice(chosen, programs, json)) ? 0 : 1;
    return;
  }
  if (!chosen) process.exitCode = 1;
  if (json) return console.log(JSON.stringify(list, undefined, 2));
  if (list.devices.length === 0) {
    return console.log(
      `No OpenCL device${list.problem ? `: ${list.problem}` : ''}.\n${WHAT_TO_INSTALL}`,
    );
  }
  console.log(
    table([
      ['  #', 'type', 'units', 'memory', 'fp64', 'exact division', 'subnormals', 'name'],
      ...list.devices.map(row),
    ]),
  );
  console.log(
    `\n${list.problem ?? '* is the default'}. OMP2CL_DEVICE chooses by index, type or part of a name.`,
  );
}

export function devicesCommand(): Command {
  return new Command('devices')
    .description('list OpenCL devices, and mark the default')
    .option('--json', 'print {"devices": [...]}')
    .option('--check [programs...]', 'test the default device against OpenMP, in about a minute')
    .action(devices);
}
