// Marks the loops that a device's compiler should leave scalar. It would vectorise strided accesses
// with gather and scatter instructions, which many processors run slower than scalar code.

import type { Body, For } from '../../ir/statement.js';
import { rewriteBody, someStatement } from '../../ir/traverse.js';
import { accessesOf, variablesWritten } from '../../ir/uses.js';
import { bytesOf } from '../../symbolic/variable.js';
import { tripsOf } from '../kernels/mapping.js';

/** Loads up to this many elements apart become shuffles of whole vectors. */
const WIDEST_SHUFFLE = 4n;

export function withStridedLoopsScalar(body: Body): Body {
  return rewriteBody(body, (each) =>
    each.kind === 'for' && !each.unrolled && isInnermost(each) && isStrided(each)
      ? { ...each, isScalar: true }
      : each,
  );
}

/** Once loops of constant length are unrolled. */
function isInnermost({ body }: For): boolean {
  return !someStatement(
    body,
    (each) => each.kind === 'for' && tripsOf(each).constant === undefined,
  );
}

function isStrided({ counter, body }: For): boolean {
  const assigned = variablesWritten(body.filter(({ kind }) => kind !== 'for'));
  return accessesOf(body).some(({ kind, offset, type, isVector }) => {
    if (isVector) return false;
    const slope = offset.linearIn(counter)?.slope.constant;
    const most = BigInt(bytesOf(type)) * (kind === 'load' ? WIDEST_SHUFFLE : 1n);
    const isIndirect = [...offset.variables].some((each) => assigned.has(each));
    return isIndirect || slope === undefined || slope > most || slope < -most;
  });
}
