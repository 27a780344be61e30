// What a successful build does not show: faults that omp2cl recovered from, and kernels that no
// device here would pick. If OMP2CL_AUDIT names a folder, both are written there, and the
// IR is verified after every pass.
import { createHash } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { passObservers } from './ir/passes.js';
import { verify } from './ir/verify.js';

function audit(write: (folder: string) => void): void {
  const folder = process.env['OMP2CL_AUDIT'];
  try {
    if (folder) write(folder);
  } catch {
    // An unwritable folder must not change what is translated.
  }
}

/** For an exception that is omp2cl's own fault, and that translation survives. */
export function auditFault(place: string, error: unknown): void {
  const detail = (error instanceof Error ? error.stack : undefined) ?? String(error);
  audit((folder) => {
    appendFileSync(join(folder, 'faults'), `${place}: ${detail}\n`);
  });
}

/** The file is named by its content, so each distinct variant is written once. */
export function auditVariant(lines: readonly string[]): void {
  audit((folder) => {
    const text = `${lines.join('\n')}\n`;
    const name = createHash('sha256').update(text).digest('hex').slice(0, 20);
    writeFileSync(join(folder, `${name}.cl`), text);
  });
}

passObservers.add((pass, ir, loop) => {
  const [fault] = process.env['OMP2CL_AUDIT'] ? verify(ir, loop) : [];
  if (fault) auditFault(`the IR after ${pass}${loop ? ` in ${loop.name}` : ''}`, fault);
});
