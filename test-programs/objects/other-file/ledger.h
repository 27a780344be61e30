struct ledger {
  double *values;
  int *entries, next;
  void (*note)(struct ledger *, int);
};
struct ledger *open_ledger(double *values, int *entries);
void add_at(struct ledger *book, int at, double amount);
int next_entry(struct ledger *book);
int at_cursor(const int *entries);
int call_back(const int *entries);
void tick(int *calls);
void say(const char *format, ...);
void unlisted_sum(int count, int *into, ...);
