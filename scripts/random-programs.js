// Compares both paths on the random programs of a range of seeds: node scripts/random-programs.js 1-100
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InvalidArgumentError, Option, program } from 'commander';
import { execa } from 'execa';

function range(text) {
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(text) ?? [];
  if (!(Number(first) <= Number(last))) throw new InvalidArgumentError('Write 7, or 1-100.');
  return { first: Number(first), last: Number(last) };
}

const devices = ['oclgrind-cpu', 'oclgrind-gpu', 'installed', 'installed-gpu'];
program
  .argument('<seeds>', 'a seed or a range of them, with about 64 loops each', range)
  .option('--only <name>', 'run one case, such as search3, or one kind, such as search')
  .option('--kind <name>', 'fill each program with cases of one kind, such as region or nest')
  .addOption(new Option('--device <name>', "in place of each seed's own").choices(devices))
  .option('--root <folder>', 'test another built checkout of omp2cl', (path) => resolve(path))
  .parse();

const campaign = { ...program.processedArgs[0], ...program.opts(), loops: 64, auditEvery: 11 };
const { exitCode } = await execa('vitest', ['run', 'test/random', '--reporter=dot'], {
  cwd: fileURLToPath(new URL('..', import.meta.url)),
  env: { RANDOM_CAMPAIGN: JSON.stringify(campaign) },
  preferLocal: true,
  stdio: 'inherit',
  reject: false,
});
process.exitCode = exitCode ?? 1;
