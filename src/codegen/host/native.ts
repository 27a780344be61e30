// Describes a loop's native kernels to the runtime: their functions for each instruction set, and the
// `plan` function that evaluates their conditions and sizes.

import type { DeviceMemory } from '../../ir/memory.js';
import type { NativeVariant } from '../../schedule/native/variant.js';
import { inspectorFunction } from './prepare.js';
import { accessesOf } from '../../ir/uses.js';
import { groupCount } from '../../schedule/kernels/mapping.js';
import { Names } from '../c/names.js';
import { arrayLiteral, braced, stringLiteral } from '../c/text.js';
import { printKernel } from '../native/kernel.js';
import { Registers } from '../native/registers.js';
import type { Slots } from './slots.js';
import { planFunction } from './variants.js';

export interface NativeText {
  /** Types and inline functions by name, which the loops of a file share. */
  readonly helpers: ReadonlyMap<string, readonly string[]>;
  /** The kernels for the widest instruction set, which `explain` shows. */
  readonly widest: readonly string[];
  readonly definitions: readonly string[];
  /** One past the last slot that its plan fills. */
  readonly slotCount: number;
}

/** Defines `${stem}_native`. */
export function describeNative(
  stem: string,
  { variant, forms, gain, teamwork, checks }: NativeVariant,
  slots: Slots,
  isC89: boolean,
): NativeText {
  const { kernels } = variant;
  const accessed = kernels.flatMap(({ body }) => accessesOf(body)).map(({ memory }) => memory);
  const temporaries = [...new Set(accessed)].filter(
    (each): each is DeviceMemory => each.kind === 'temporary',
  );
  const planned = [...kernels.map(groupCount), ...temporaries.map(({ bytes }) => bytes)];
  const given = {
    value: slots.read.bind(slots),
    temporary: (memory: DeviceMemory): string =>
      `(void *)v[${slots.firstFree + kernels.length + temporaries.indexOf(memory)}].i`,
  };
  const printed = forms.map(({ set, lanes, kernels: fixed }) => {
    const context = {
      loop: slots.loop,
      registers: new Registers(set),
      lanes,
      arguments: given,
      isC89,
    };
    const taken = new Names();
    const names = fixed.map(({ name }) => `${stem}_${taken.fresh(name)}_${set.name}`);
    return {
      lines: fixed.flatMap((kernel, at) => printKernel(`${names[at]}`, kernel, context)),
      helpers: [...context.registers.definitions],
      row: `[OMP2CL_FOR_${set.name.toUpperCase()}] = ${arrayLiteral('omp2cl_native_kernel', names)},`,
    };
  });
  const checking = checks && inspectorFunction(`${stem}_native_checks`, slots, checks).lines;
  const fields = [
    ...(checking ? [`.checks = ${stem}_native_checks,`] : []),
    ...(teamwork === 'apart' ? ['.runs_apart = 1,'] : []),
    `.name = ${stringLiteral(variant.name)}, .gain = ${gain.toFixed(2)}, .plan = ${stem}_native_plan,`,
    `.first_slot = ${slots.firstFree}, .kernel_count = ${kernels.length}, .temporary_count = ${temporaries.length},`,
    ...braced(
      '.kernels =',
      printed.map(({ row }) => row),
      ',',
    ),
  ];
  return {
    helpers: new Map(printed.flatMap(({ helpers }) => helpers)),
    widest: printed.at(-1)?.lines ?? [],
    definitions: [
      ...printed.flatMap(({ lines }) => lines),
      ...(checking ?? []),
      ...planFunction(`${stem}_native_plan`, variant, planned, slots),
      ...braced(`static const omp2cl_native ${stem}_native =`, fields, ';'),
    ],
    slotCount: slots.firstFree + planned.length,
  };
}
