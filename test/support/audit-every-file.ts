// Runs before each test file, and fails it for any translation that fails its audit, whether that
// ran in this process or in a command.
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { closeAudit } from './audit.js';

const folder = mkdtempSync(join(tmpdir(), 'omp2cl-audit-'));
process.env.OMP2CL_AUDIT = folder;

afterAll(async () => {
  const findings = await closeAudit(folder);
  if (findings.length > 0) throw new Error(findings.join('\n'));
});
