// Names and types for the places that hoisting reads, so that kernels keep the user's words.

import { sizeOf, type CType } from '../../frontend/tree/types.js';
import type { Place } from '../../ir/value.js';

/** An identifier such as `layer_weights_cols` or `extent_2`. */
export function describePlace(place: Place): string {
  return [place.memory.name, ...pathTo(place).names].join('_');
}

/** The type that the pointer stored at a place points to. */
export function pointeeAt(place: Place): CType | undefined {
  const { type } = pathTo(place);
  return type?.kind === 'pointer' ? type.target : undefined;
}

function pathTo({ memory, offset }: Place): { names: string[]; type: CType | undefined } {
  const names: string[] = [];
  let type = memory.kind === 'host' ? memory.pointee : undefined;
  let at = Number(offset.constantTerm);
  const enterElement = (element: CType, always: boolean): void => {
    const size = sizeOf(element) || 1;
    const position = Math.floor(at / size);
    if (always || position !== 0) names.push(`${Math.abs(position)}`);
    [type, at] = [element, at - position * size];
  };
  if (type) enterElement(type, false);
  while (type?.kind === 'array' || type?.kind === 'record') {
    if (type.kind === 'array') {
      enterElement(type.element, true);
      continue;
    }
    const field = type.record.layout?.fields.findLast((each) => each.offset <= at);
    if (field?.name) names.push(field.name);
    [type, at] = [field?.type, at - (field?.offset ?? 0)];
  }
  return { names, type };
}
