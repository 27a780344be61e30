// Rare branches behind a call from another file. One of them changes which arrays the rest reads.
struct state {
  double *flags, *force, *spare, *watched;
};

static void exchange(struct state *s, int n) {
  double *force = s->force;
  s->force = s->spare, s->spare = s->watched = force;
  for (int i = 0; i < n; i += 100) s->force[i] += 1;
}

double rebalance(struct state *s, int n, int step, int rare) {
  double seen = 0;
  for (int i = 0; i < 16; i++) {
    if (s->flags[i] == rare && i == 2) exchange(s, n);
    else if (step == rare + 1)
      for (int k = i; k < n; k += 16) s->spare[k] += s->force[k];
    seen += s->watched[i];
  }
  return seen;
}
