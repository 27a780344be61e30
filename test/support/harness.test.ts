// The harness must be able to fail: these tests show it catching what it is meant to catch.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { closeAudit } from './audit.js';
import { buildText, checkExpectations, execute, firstDifference, omp2cl } from './index.js';
import { readHeader, run, scratch } from './index.js';

describe('comparing outputs', () => {
  test.each([
    ['sum 1.0000000000001\n', 'sum 1\n'],
    ['nan inf\n', 'nan inf\n'],
  ])('accepts %j for %j', (actual, expected) => {
    expect(firstDifference(actual, expected)).toBeUndefined();
  });

  test.each([
    ['1.00001\n', '1\n'],
    ['123456789012\n', '123456789013\n'],
    ['nan\n', '1.5\n'],
    ['1.5\n', 'inf\n'],
    ['1 2\n', '1\n'],
    ['1\n', '1\n2\n'],
  ])('rejects %j for %j', (actual, expected) => {
    expect(firstDifference(actual, expected)).toMatch(/^line \d/);
  });
});

test('a misspelt expectation is an error', () => {
  const folder = scratch({ 'typo.c': '// expect: ofload\n' });
  expect(() => readHeader(join(folder, 'typo.c'))).toThrow('unknown expectation "ofload"');
});

const FILL = `#include <stdio.h>
int cells[64];
int main(void) {
  for (int round = 0; round < 3; round++) {
#pragma omp parallel for
    for (int i = 0; i < 64; i++) cells[i] += i;
    printf("%d ", cells[9]);
  }
}`;

test.each([
  ['', 'it has no expectation'],
  ['// expect: reasons', 'no loop is refused'],
  ['// expect: fallback', 'no call fell back'],
  ['// expect: offload, launches <= 2', 'launches is 3, over 2'],
  ['// expect: offload, copies <= 1', 'copies is'],
  ['// expect: offload, loops >= 2', 'lists 1 of 2 loops'],
])('a program fails the header %j', async (header, complaint) => {
  const program = await buildText(`${header}\n${FILL}`);
  await expect(checkExpectations(program)).rejects.toThrow(complaint);
});

describe('the audit', () => {
  test('gets the variants for every kind of device', async () => {
    const [cwd, folder] = [scratch({ 'main.c': FILL }), scratch()];
    const env = { OMP2CL_AUDIT: folder };
    const { stdout } = await omp2cl(['explain', '--json', 'main.c'], { cwd, env });
    expect(readdirSync(folder)).toHaveLength(JSON.parse(stdout).loops[0].variants.length);
    expect(await closeAudit(folder)).toEqual([]);
  });

  test('finds a fault that the build survived', async () => {
    const compiler = 'case "$*" in *-E*) ;; *-c*) [ -e once ] || { : > once; exit 1; } ;; esac';
    const cwd = scratch({ 'main.c': FILL, 'fussy.sh': `${compiler}\nexec cc "$@"\n` });
    const env = { OMP2CL_AUDIT: scratch(), OMP2CL_CC: 'sh fussy.sh' };
    expect((await omp2cl(['cc', '-fopenmp', '-c', 'main.c'], { cwd, env })).status).toBe(0);
    expect(await closeAudit(env.OMP2CL_AUDIT)).toEqual([
      expect.stringContaining('rejects the generated code'),
    ]);
  });

  test('finds a variant that builds at one vector width only', async () => {
    const text = 'kernel void k(global int *a) { int b[OMP2CL_VECTOR_BYTES - 20]; }';
    expect(await closeAudit(scratch({ 'narrow.cl': text }))).toEqual([
      expect.stringContaining('does not build'),
    ]);
  });
});

// Sends 32 bytes, lets every work-item write its own cell (or one cell, given an argument), and
// fetches 64 bytes.
const CLIENT = String.raw`
#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <stdio.h>
int main(int argc, char **argv) {
  const char *text = argc > 1 ? "kernel void k(global int *a) { a[0] = get_global_id(0); }"
                              : "kernel void k(global int *a) { a[get_global_id(0)] += 1; }";
  if (argc > 2) text = argv[1];
  cl_platform_id platform; cl_device_id device; cl_device_type type; cl_device_fp_config fp64;
  int cells[16] = {0};
  if (clGetPlatformIDs(1, &platform, NULL)) return 3;
  clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 1, &device, NULL);
  clGetDeviceInfo(device, CL_DEVICE_TYPE, sizeof type, &type, NULL);
  clGetDeviceInfo(device, CL_DEVICE_DOUBLE_FP_CONFIG, sizeof fp64, &fp64, NULL);
  cl_context context = clCreateContext(NULL, 1, &device, NULL, NULL, NULL);
  cl_command_queue queue = clCreateCommandQueue(context, device, 0, NULL);
  cl_mem buffer = clCreateBuffer(context, CL_MEM_READ_WRITE, sizeof cells, NULL, NULL);
  if (!buffer) return 4;
  cl_program program = clCreateProgramWithSource(context, 1, &text, NULL, NULL);
  clBuildProgram(program, 1, &device, "", NULL, NULL);
  cl_kernel kernel = clCreateKernel(program, "k", NULL);
  clSetKernelArg(kernel, 0, sizeof buffer, &buffer);
  clEnqueueWriteBuffer(queue, buffer, CL_TRUE, 0, 32, cells, 0, NULL, NULL);
  if (clEnqueueNDRangeKernel(queue, kernel, 1, NULL, &(size_t){8}, NULL, 0, NULL, NULL)) return 5;
  clEnqueueReadBuffer(queue, buffer, CL_TRUE, 0, 64, cells, 0, NULL, NULL);
  printf("gpu %d fp64 %d cell %d poison %d", type == CL_DEVICE_TYPE_GPU, fp64 != 0, cells[7],
         cells[15] == 0x6d6d6d6d);
  clReleaseKernel(kernel);
}`;

describe('the test layer', () => {
  let client: string;
  beforeAll(async () => {
    const cwd = scratch({ 'client.c': CLIENT });
    const built = await execute('cc', ['client.c', '-o', 'client', '-lOpenCL'], { cwd });
    expect(built.stderr).toBe('');
    client = join(cwd, 'client');
  }, 60_000);

  test('counts what reaches the device', async () => {
    const counts = { loaded: 1, launches: 1, builds: 1, sent: 32, fetched: 64, unreleased: 4 };
    expect(await run(client)).toMatchObject({ status: 0, ...counts, copies: 2, failedBuilds: 0 });
    expect((await run(client, { args: ['no', 'kernel'] })).failedBuilds).toBe(1);
  });

  test('disguises the device', async () => {
    const { stdout } = await run(client, { discrete: true, noFp64: true });
    expect(stdout).toBe('gpu 1 fp64 0 cell 1 poison 1');
  });

  test('hides the device, limits its buffers and fails its calls', async () => {
    expect((await run(client, { platform: 'none' })).status).toBe(3);
    expect((await run(client, { largestBuffer: 63 })).status).toBe(4);
    const fail = { call: 'clEnqueueNDRangeKernel', nth: 1 };
    expect(await run(client, { fail })).toMatchObject({ status: 5, faults: 1, launches: 0 });
    expect(await run(client, { fail: { ...fail, nth: 2 } })).toMatchObject({
      status: 0,
      faults: 0,
    });
  });

  test('passes on what Oclgrind finds', async () => {
    expect(await run(client, { platform: 'oclgrind' })).toMatchObject({
      status: 0,
      complaints: '',
    });
    expect((await run(client, { platform: 'oclgrind', args: ['race'] })).complaints).toMatch(
      /race/,
    );
  });
});
