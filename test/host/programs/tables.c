// Data that is reached through pointers which the loop loads.
#include <stdlib.h>
#include "show.h"

enum { N = 13, M = 9 };

typedef struct { int rows, columns; double *data; } Matrix;
typedef struct { struct { int x, y; } size; double **now, **next; const double *weights; } Grid;
typedef struct Node { double weight; struct Node *next; } Node;
typedef struct { int count, *neighbours; double total; } Vertex;

static double **table(int rows, int columns) {
  double **made = malloc(rows * sizeof *made);
  for (int i = 0; i < rows; i++) {
    made[i] = malloc(columns * sizeof **made);
    for (int j = 0; j < columns; j++) made[i][j] = (i * 7 + j * 3) % 11;
  }
  return made;
}

// The first row has no row above it, and there may be no weights.
static void step(Grid *g) {
#pragma omp parallel for collapse(2)
  for (int i = 0; i < g->size.x; i++)
    for (int j = 0; j < g->size.y; j++) {
      double sum = g->now[i][(j + 1) % g->size.y];
      if (i > 0) sum += g->now[i - 1][j];
      if (i + 1 < g->size.x) sum += g->now[i + 1][j];
      g->next[i][j] = g->weights ? sum * g->weights[j] : sum;
    }
  double **old = g->now;
  g->now = g->next, g->next = old;
}

static void grids(const double *weights) {
  Grid g = {{N, M}, table(N, M), table(N, M), NULL};
  step(&g);
  g.weights = weights;
  step(&g);
  for (int i = 0; i < N; i++) SHOW(g.now[i], M);
}

static void matrices(void) {
  Matrix small = {2, 3, table(1, 6)[0]}, large = {N, M, table(1, N * M)[0]};
  Matrix *list[] = {&small, &large};
#pragma omp parallel for
  for (int k = 0; k < 2; k++)
    for (int i = 0; i < list[k]->rows * list[k]->columns; i++) list[k]->data[i] += k + 1;
  SHOW(small.data, 6);
  SHOW(large.data, N * M);
}

// The loop makes the table that it then uses.
static void new_rows(void) {
  double **rows = malloc(N * sizeof *rows), *flat = malloc(N * M * sizeof *flat);
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    rows[i] = flat + i * M;
    for (int j = 0; j < M; j++) rows[i][j] = i - j;
  }
  SHOW(rows[3], M);
}

static void lists(double *out) {
  Node **heads = calloc(N, sizeof *heads);
  for (int i = 0; i < 30; i++) {
    Node *node = malloc(sizeof *node);
    *node = (Node){i * 7 % 30, heads[i * i % N]};
    heads[i * i % N] = node;
  }
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    const Node *heaviest = NULL;
    for (const Node *p = heads[i]; p; p = p->next)
      if (!heaviest || p->weight > heaviest->weight) heaviest = p;
    out[i] = heaviest ? heaviest->weight : -1;
  }
  SHOW(out, N);
}

static void graph(const double *values) {
  Vertex *v = malloc(N * sizeof *v);
  for (int i = 0; i < N; i++) {
    v[i] = (Vertex){i % 3, i % 3 ? malloc(2 * sizeof(int)) : NULL, 0};
    for (int k = 0; k < v[i].count; k++) v[i].neighbours[k] = (i + 3 * k + 1) % N;
  }
#pragma omp parallel for
  for (int i = 0; i < N; i++)
    for (int k = 0; k < v[i].count; k++)
      v[i].total += values[v[i].neighbours[k]] * v[v[i].neighbours[k]].count;
  for (int i = 0; i < N; i++) printf("%g\n", v[i].total);
}

static void strings(void) {
  const char *words[] = {"alpha", "", "gamma ray"};
  unsigned hashes[3];
#pragma omp parallel for
  for (int i = 0; i < 3; i++) {
    hashes[i] = 5381;
    for (const char *p = words[i]; *p; p++) hashes[i] = hashes[i] * 33 + *p;
  }
  SHOW(hashes, 3);
}

int main(void) {
  double *values = malloc(N * sizeof *values);
  lists(values);
  grids(values);
  graph(values);
  matrices();
  new_rows();
  strings();
}
