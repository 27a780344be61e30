// Whether an inspector repeats so much of its loop that it takes longer than the loop would.

import type { Body } from '../../ir/statement.js';
import type { Step } from './inspector.js';

/** How many loops enclose the deepest statement that computes something. */
function depthOfWork(body: Body | readonly Step[]): number {
  const depths = body.map((each) => {
    if (each.kind === 'if')
      return Math.max(depthOfWork(each.whenTrue), depthOfWork(each.whenFalse));
    if ('body' in each) return depthOfWork(each.body) + (each.kind === 'block' ? 0 : 1);
    return each.kind === 'assign' || each.kind === 'store' ? 0 : -Infinity;
  });
  return Math.max(-Infinity, ...depths);
}

/** True for a search over `j` whose result then steers `w[label[best]]`. Scans of an index assign nothing. */
export function replaysInnerLoops(inspector: readonly Step[], loop: Body): boolean {
  return depthOfWork(inspector) >= Math.max(2, depthOfWork(loop));
}
