// Builds a random program both ways. It is translated in this process, by the bundled API, because
// a translator that the JIT has already compiled is twice as fast as a new command.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type * as Api from '../../src/index.js';
import { compiledOnce } from '../support/folders.js';
import { execute, scratch } from '../support/index.js';
import type { Trial } from './seeds.js';

export class Builder {
  private readonly api: typeof Api;
  private readonly runtime: string;
  private readonly headerKey: string;

  /** `root` is a built checkout of omp2cl. */
  constructor(root: string) {
    this.api = createRequire(import.meta.url)(join(root, 'dist', 'index.js'));
    const files = this.api.runtimeFiles();
    this.runtime = scratch(files);
    this.headerKey = createHash('sha256').update(files['omp2cl.h']).digest('hex');
  }

  async build({ compiler, flags }: Trial, source: string, folder: string) {
    const compile = async (name: string, ...more: string[]) => {
      const args = ['-fopenmp', '-pipe', ...flags, `${name}.c`, ...more, '-o', name, '-lm'];
      const { status, stderr } = await execute(compiler, args, { cwd: folder });
      if (status !== 0) throw new Error(`${name}.c does not compile:\n${stderr.slice(0, 1500)}`);
      return join(folder, name);
    };
    const path = join(folder, 'original.c');
    writeFileSync(path, source);
    const original = await compile('original');
    process.env.OMP2CL_CC = compiler;
    const [file] = await this.api.translateFiles([path], { flags });
    writeFileSync(join(folder, 'translated.c'), file?.output ?? '');
    const runtimeFlags = ['-c', '-O0', '-fPIC', '-fopenmp', `-DHEADER=${this.headerKey}`];
    const runtime = compiledOnce(compiler, join(this.runtime, 'omp2cl.c'), runtimeFlags);
    const translated = await compile('translated', `-I${this.runtime}`, runtime);
    return { original, translated, loops: file?.loops ?? [] };
  }
}
