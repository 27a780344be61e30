/* The terms of a check: sets of the values that expressions of the checked code may take. Each
 * remembers its operands, to be worked out again if the code changes what it was read from. */
#include "checks/check.h"
#include "core/host_memory.h"
#include "memory/residency.h"
#include "objects/objects.h"

enum { LONGEST_TABLE = 1 << 23, RECENT_TERMS = 256, KNOWN_PAGES = 16 };

typedef enum {
  TERM_GIVEN,    /* From left to right. */
  TERM_SUM,      /* These six have two terms as operands. */
  TERM_PRODUCT,
  TERM_QUOTIENT,
  TERM_REMAINDER,
  TERM_FROM_TO,
  TERM_EITHER,
  TERM_NEAR,     /* An address, and a pointer into the same object. */
  TERM_INSIDE,   /* An address, and the addresses of its variable. */
  TERM_FIT,      /* A term and a type. */
  TERM_NUMBER,   /* An address and a type. */
  TERM_POINTER,  /* Likewise. */
  TERM_STRING,   /* An address. */
  TERM_VARIABLE, /* A value, and the number of its variable. */
} term_kind;

typedef struct {
  term_kind kind;
  long long left, right;
  omp2cl_interval values;
  omp2cl_range source; /* The bytes that it was read from. */
  bool is_unsteady;    /* The checked code may change its source. */
} term_record;

static struct {
  const char *where;
  term_record *items;
  int count;
  omp2cl_term recent[RECENT_TERMS]; /* By hash, so that a table is scanned once. */
  long long readable_pages[KNOWN_PAGES];
} all_terms;

void omp2cl_open_terms(const char *where) {
  all_terms.where = where;
  memset(all_terms.readable_pages, 0, sizeof all_terms.readable_pages);
}

void omp2cl_close_terms(void) {
  free(all_terms.items);
  all_terms.items = NULL;
  all_terms.count = 0;
}

omp2cl_interval omp2cl_term_values(omp2cl_term term) { return all_terms.items[term].values; }
static omp2cl_interval operand_values(long long term) { return all_terms.items[term].values; }

static omp2cl_interval fitted(omp2cl_interval it, omp2cl_type type) {
  if (holds_none(it)) return it;
  if (size_of_type(type) == 8) return is_signed_type(type) || it.low >= 0 ? it : ANY_VALUE;
  long long count = 1LL << 8 * size_of_type(type), low = is_signed_type(type) ? -count / 2 : 0;
  return it.low >= low && it.high < low + count ? it : dense_interval(low, low + count - 1);
}

/* The statement may guard its load, so the addresses may be invalid. */
static bool read_ahead(void *into, omp2cl_range range) {
  omp2cl_sync(range.low, range.high, OMP2CL_READ, all_terms.where);
  long long end = page_end(range.low);
  long long *known = &all_terms.readable_pages[end / SMALLEST_PAGE % KNOWN_PAGES];
  if (*known == end && range.high <= end) omp2cl_copy_unchecked(into, range);
  else if (omp2cl_copy_readable(into, range)) *known = end;
  else return false;
  return true;
}

static long long integer_at(const char *bytes, omp2cl_type type) {
  long long value = 0; /* Only little-endian hosts have translated loops. */
  memcpy(&value, bytes, size_of_type(type));
  if (size_of_type(type) == 8 || !is_signed_type(type)) return value;
  long long count = 1LL << 8 * size_of_type(type);
  return value >= count / 2 ? value - count : value;
}

/* Many addresses are a table of rows or of indices. Scanning it pays only where it saves copies. */
static omp2cl_interval loaded_values(term_record *term, omp2cl_interval address) {
  omp2cl_type type = (omp2cl_type)term->right;
  omp2cl_interval found = NO_VALUE;
  long long size = (long long)size_of_type(type);
  bool can_scan = holds_one(address) ||
                  (!omp2cl_the_device.shared_memory && address.stride >= size && !address.width);
  if (!can_scan || !may_be_mapped(address) || address.high - address.low > LONGEST_TABLE)
    return fitted(ANY_VALUE, type);
  term->source = (omp2cl_range){address.low, address.high + size};
  char *bytes = omp2cl_allocate((size_t)(term->source.high - address.low), 1);
  if (!read_ahead(bytes, term->source)) found = fitted(ANY_VALUE, type);
  else
    for (long long at = 0; at <= address.high - address.low; at += greater(address.stride, 1)) {
      long long value = integer_at(bytes + at, type);
      found = omp2cl_interval_union(found, dense_interval(value, value));
    }
  free(bytes);
  return found;
}

static omp2cl_interval string_sizes(term_record *term, omp2cl_interval address) {
  char bytes[64];
  const long long step = (long long)sizeof bytes;
  if (!holds_one(address) || !may_be_mapped(address)) return ANY_VALUE;
  /* Aligned pieces cross no page, and a string that meets an unreadable one can go no further. */
  omp2cl_range piece = {address.low, (address.low | (step - 1)) + 1};
  for (; read_ahead(bytes, piece); piece = (omp2cl_range){piece.high, piece.high + step}) {
    const char *end = memchr(bytes, 0, (size_t)(piece.high - piece.low));
    if (piece.low - address.low > SMALLEST_PAGE) return ANY_VALUE;
    if (!end) continue;
    piece.high = piece.low + (end - bytes) + 1;
    break;
  }
  term->source = (omp2cl_range){address.low, piece.high};
  return dense_interval(piece.high - address.low, piece.high - address.low);
}

/* The addresses of the objects that a pointer may point into. */
static omp2cl_interval objects_of(long long pointer) {
  const term_record *term = &all_terms.items[pointer];
  if (term->kind == TERM_NEAR) return objects_of(term->right);
  if (term->kind == TERM_INSIDE) return operand_values(term->right);
  if (holds_none(term->values) || is_private_address(term->values)) return term->values;
  omp2cl_range first, last, before;
  if (!may_be_mapped(term->values) || !omp2cl_object_at(term->values.low, &first) ||
      !omp2cl_object_at(term->values.high, &last))
    return ANY_VALUE;
  /* The start of one object may be the end of another. */
  if (first.low == term->values.low && omp2cl_object_at(first.low - 1, &before)) first = before;
  return dense_interval(first.low, last.high - 1);
}

omp2cl_range omp2cl_rest_of_object(omp2cl_term address) {
  omp2cl_interval start = omp2cl_term_values(address), objects = objects_of(address);
  if (start.high < SMALLEST_PAGE) return (omp2cl_range){0, 0};
  bool is_bounded = objects.high >= start.high - 1 && objects.high < LLONG_MAX;
  return (omp2cl_range){greater(start.low, 0), is_bounded ? objects.high + 1 : LLONG_MAX};
}

/* Addresses that are known stand, even if the pointer that led to them lies outside its object. */
static omp2cl_interval near_values(omp2cl_interval address, long long pointer) {
  if (!is_vague(address)) return address;
  omp2cl_interval objects = objects_of(pointer);
  if (holds_none(objects) || is_private_address(objects)) return objects;
  return omp2cl_interval_between(address, objects.low, objects.high);
}

static omp2cl_interval combined_values(term_kind kind, omp2cl_interval a, omp2cl_interval b) {
  if (kind == TERM_EITHER) return omp2cl_interval_union(a, b);
  if (holds_none(a) || holds_none(b)) return NO_VALUE;
  switch (kind) {
  case TERM_SUM: return omp2cl_interval_sum(a, b);
  case TERM_PRODUCT: return omp2cl_interval_product(a, b);
  case TERM_QUOTIENT: return omp2cl_interval_quotient(a, b);
  case TERM_REMAINDER: return omp2cl_interval_remainder(a, b);
  case TERM_INSIDE: return omp2cl_interval_between(a, b.low, b.high + holds_one(a));
  default: return dense_interval(a.low, b.high);
  }
}

/* A term with no value stands for code that does not run. */
static omp2cl_interval evaluate_term(term_record *term) {
  if (term->kind == TERM_GIVEN) return dense_interval(term->left, term->right);
  omp2cl_interval left = operand_values(term->left);
  term->source = (omp2cl_range){0, 0};
  if (holds_none(left) && term->kind != TERM_EITHER) return left;
  switch (term->kind) {
  case TERM_NEAR: return near_values(left, term->right);
  case TERM_FIT: return fitted(left, (omp2cl_type)term->right);
  case TERM_NUMBER:
  case TERM_POINTER: return loaded_values(term, term->is_unsteady ? ANY_VALUE : left);
  case TERM_STRING: return term->is_unsteady ? ANY_VALUE : string_sizes(term, left);
  case TERM_VARIABLE: return term->is_unsteady ? ANY_VALUE : left;
  default: return combined_values(term->kind, left, operand_values(term->right));
  }
}

static bool source_changes(const term_record *term, omp2cl_changes changes) {
  if (term->kind == TERM_VARIABLE) return changes.variables >> term->right & 1;
  if (changes.numbers && (term->kind == TERM_NUMBER || term->kind == TERM_STRING)) return true;
  return omp2cl_overlaps(changes.written, term->source);
}

bool omp2cl_widen_terms(omp2cl_changes changes) {
  bool widened = false;
  for (int at = 0; at < all_terms.count; at++) {
    term_record *term = &all_terms.items[at];
    if (!term->is_unsteady && source_changes(term, changes)) widened = term->is_unsteady = true;
    if (widened) term->values = evaluate_term(term);
  }
  return widened;
}

static omp2cl_term new_term(term_kind kind, long long left, long long right) {
  uint64_t hash = ((uint64_t)left * 31 + (uint64_t)right * 1021 + kind) * 0x9e3779b97f4a7c15u;
  omp2cl_term *recent = &all_terms.recent[(hash >> 32) % RECENT_TERMS];
  if (*recent < all_terms.count) {
    const term_record *known = &all_terms.items[*recent];
    if (known->kind == kind && known->left == left && known->right == right) return *recent;
  }
  int count = all_terms.count++;
  if (!(count & (count - 1)))
    all_terms.items = omp2cl_reallocate(all_terms.items, 2 * (size_t)count + 1, sizeof(term_record));
  term_record *term = &all_terms.items[count];
  *term = (term_record){.kind = kind, .left = left, .right = right};
  term->values = evaluate_term(term);
  return *recent = count;
}

omp2cl_term omp2cl_is(long long value) { return new_term(TERM_GIVEN, value, value); }
omp2cl_term omp2cl_any(void) { return new_term(TERM_GIVEN, LLONG_MIN, LLONG_MAX); }
omp2cl_term omp2cl_plus(omp2cl_term a, omp2cl_term b) { return new_term(TERM_SUM, a, b); }
omp2cl_term omp2cl_times(omp2cl_term a, omp2cl_term b) { return new_term(TERM_PRODUCT, a, b); }
omp2cl_term omp2cl_over(omp2cl_term a, omp2cl_term b) { return new_term(TERM_QUOTIENT, a, b); }
omp2cl_term omp2cl_modulo(omp2cl_term a, omp2cl_term b) { return new_term(TERM_REMAINDER, a, b); }
omp2cl_term omp2cl_from_to(omp2cl_term a, omp2cl_term b) { return new_term(TERM_FROM_TO, a, b); }
omp2cl_term omp2cl_either(omp2cl_term a, omp2cl_term b) { return new_term(TERM_EITHER, a, b); }
omp2cl_term omp2cl_near(omp2cl_term a, omp2cl_term base) { return new_term(TERM_NEAR, a, base); }
omp2cl_term omp2cl_fit(omp2cl_term a, omp2cl_type type) { return new_term(TERM_FIT, a, type); }
omp2cl_term omp2cl_load(omp2cl_term a, omp2cl_type type) { return new_term(TERM_NUMBER, a, type); }
omp2cl_term omp2cl_string_size(omp2cl_term a) { return new_term(TERM_STRING, a, 0); }

omp2cl_term omp2cl_minus(omp2cl_term a, omp2cl_term b) {
  return omp2cl_plus(a, omp2cl_times(b, omp2cl_is(-1)));
}

omp2cl_term omp2cl_load_pointer(omp2cl_term address) {
  return new_term(TERM_POINTER, address, sizeof(void *) == 8 ? OMP2CL_U64 : OMP2CL_U32);
}

omp2cl_term omp2cl_inside(omp2cl_term address, long long start, long long size) {
  return new_term(TERM_INSIDE, address, new_term(TERM_GIVEN, start, start + size - 1));
}

omp2cl_term omp2cl_variable(int number, omp2cl_term value) {
  return new_term(TERM_VARIABLE, value, number);
}
