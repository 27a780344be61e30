// Makes `npm install --global git+URL` work. To build a package from git, npm runs `npm install` in
// a temporary clone and passes on `--global`. That puts a link to the clone in the place of the
// folder being installed, and the clone is then deleted. This puts the folder back.
import { cpSync, existsSync, lstatSync, readFileSync, realpathSync, unlinkSync } from 'node:fs';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = realpathSync(fileURLToPath(new URL('..', import.meta.url)));
const { npm_config_global_prefix: prefix = '', _PACOTE_NO_PREPARE_: isInnerInstall } = process.env;
const installed = join(prefix, 'lib/node_modules/omp2cl');

const isTemporaryClone = root.includes(`${sep}_cacache${sep}tmp${sep}`);
const leadsHere = () =>
  existsSync(installed) &&
  lstatSync(installed).isSymbolicLink() &&
  realpathSync(installed) === root;

if (isTemporaryClone && !isInnerInstall && leadsHere()) {
  unlinkSync(installed);
  const { packages } = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8'));
  for (const [path, { dev }] of Object.entries(packages)) {
    if (path && !dev && existsSync(join(root, path)))
      cpSync(join(root, path), join(installed, path), { recursive: true });
  }
}
