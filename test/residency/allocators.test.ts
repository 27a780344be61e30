// `free` drops a block from the device where its allocator can tell its size, and is safe elsewhere.
import { expect, test } from 'vitest';
import { buildText } from '../support/index.js';

const TEMPORARIES = `#include <stdio.h>
#include <stdlib.h>
static int total[4096];
int main(void) {
  for (int step = 0; step < 8; step++) {
    int *part = malloc(sizeof total);
    part[9] = step;
#pragma omp parallel for
    for (int i = 10; i < 4096; i++) total[i] += part[i] = i + part[9];
    free(part);
  }
  printf("%d\\n", total[4095]);
}`;

/** The C library would take the word before a block for its size. */
const ARENA = `#include <stdatomic.h>
#include <string.h>
static _Alignas(4096) char arena[1 << 30];
static atomic_size_t used;
void *memalign(size_t alignment, size_t size) {
  size_t at = atomic_fetch_add(&used, size + alignment + 32) + 32;
  size_t *block = (size_t *)(arena + (at + alignment - 1) / alignment * alignment);
  block[-2] = size, block[-1] = 0xdeadbeefcafe0;
  return block;
}
void *malloc(size_t size) { return memalign(16, size); }
void *aligned_alloc(size_t alignment, size_t size) { return memalign(alignment, size); }
int posix_memalign(void **block, size_t alignment, size_t size) { return *block = memalign(alignment, size), 0; }
void *calloc(size_t count, size_t size) { return memalign(16, count * size); }
void free(void *block) { (void)block; }
void *realloc(void *old, size_t size) {
  size_t had = old ? ((size_t *)old)[-2] : 0;
  return memcpy(memalign(16, size), old ? old : arena, had < size ? had : size);
}`;

test.each([[[]], [['-fno-pie', '-no-pie']]])('free moves nothing with %j', async (flags) => {
  const { moved } = await (await buildText(TEMPORARIES, { flags })).check({ discrete: true });
  expect(moved).toBeLessThan(3 * 4 * 4096);
});

test('an allocator that replaces malloc is not mistaken for the C library', async () => {
  const program = await buildText(`// with: arena.c\n${TEMPORARIES}`, {
    files: { 'arena.c': ARENA },
  });
  await program.check({ discrete: true });
});
