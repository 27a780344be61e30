// expect: offload
// Structs by value, unions, bit-fields, compound literals, tables and the memory functions.
#include "../show.h"
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum { N = 101 };
typedef struct { float x, y, z; } vector;
typedef struct {
  vector position;
  unsigned kind : 3;
  int charge : 5;
  bool alive : 1;
  char tag[3];
  double history[4];
} particle;

static particle before[N], after[N];
static double results[N];
static unsigned char bytes[N][8];

static vector add(vector a, vector b) { return (vector){a.x + b.x, a.y + b.y, .z = a.z + b.z}; }

static uint32_t bits_of(float value) {
  union { float real; uint32_t word; } both = {value};
  return both.word;
}

static void sort(double *values, int count) {
  for (double *p = values + 1; p < values + count; p++)
    for (double *q = p; q > values && q[-1] > *q; q--) {
      double held = *q;
      *q = q[-1], q[-1] = held;
    }
}

int main(void) {
  for (int i = 0; i < N; i++)
    before[i] = (particle){{i, 2 * i, -i}, i % 8, i % 31 - 15, i % 3, "ab", {i % 7, i % 5, 3, i % 2}};

#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    static const int steps[] = {1, -2, 4};
    particle p = before[i];
    p.position = add(p.position, (vector){.y = steps[i % 3]});
    p.kind += 5;
    p.charge = -p.charge - 1;
    p.alive = p.kind;
    p.tag[2] = "xyz"[i % 3];
    sort(p.history, 4);
    memmove(p.history + 1, p.history, 3 * sizeof(double));
    after[i] = p;
  }

#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    double even[4], odd[4] = {1};
    memset(even, 0, sizeof even);
    double *chosen = i % 2 ? odd : even;
    chosen[i % 4] += after[i].history[3];
    uint32_t word = bits_of(after[i].position.y);
    memcpy(bytes[i] + 1, &word, sizeof word);
    results[i] = even[0] + 2 * even[2] + 3 * odd[1] + 4 * odd[0] + after[i].kind + 8 * after[i].charge +
                 after[i].alive + after[i].tag[2];
  }
  SHOW(results, N);
  SHOW((unsigned char *)bytes, sizeof bytes);
}
