/* Evaluates decision trees, and reads the model file that OMP2CL_MODEL names. The format is
 * described in src/cost/model/model.ts. */
#include "policy/model.h"

enum { MODEL_VERSION = 1, MOST_MODEL_BYTES = 1 << 16, MOST_NODES = 1024, DEEPEST_TREE = 64 };

#define ATTRIBUTE_NAME(name) #name,
static const char *attribute_name(int attribute) {
  static const char *const names[] = {MODEL_ATTRIBUTES(ATTRIBUTE_NAME)};
  return names[attribute];
}

static double part_of(double part, double whole) { return part / most(whole, 1); }

void omp2cl_derive_attributes(const double *features, double *attributes) {
  double work = features[OMP2CL_F_WORK], accesses = features[OMP2CL_F_ACCESSES];
  attributes[ATTRIBUTE_f1] =
      part_of(features[OMP2CL_F_TRANSFER], features[OMP2CL_F_COMPUTE] + accesses);
  attributes[ATTRIBUTE_f2] = part_of(features[OMP2CL_F_COALESCED], accesses);
  attributes[ATTRIBUTE_f3] = part_of(features[OMP2CL_F_LOCAL], accesses) * features[OMP2CL_F_ITEMS];
  attributes[ATTRIBUTE_f4] = part_of(features[OMP2CL_F_COMPUTE], accesses);
  attributes[ATTRIBUTE_work] = work;
  attributes[ATTRIBUTE_items] = features[OMP2CL_F_ITEMS];
  attributes[ATTRIBUTE_bytes] = features[OMP2CL_F_TRANSFER];
  attributes[ATTRIBUTE_math] = part_of(features[OMP2CL_F_MATH], work);
  attributes[ATTRIBUTE_divisions] = part_of(features[OMP2CL_F_DIVISIONS], work);
  attributes[ATTRIBUTE_strided] = part_of(features[OMP2CL_F_STRIDED], work);
  attributes[ATTRIBUTE_indirect] = part_of(features[OMP2CL_F_INDIRECT], work);
  attributes[ATTRIBUTE_atomics] = part_of(features[OMP2CL_F_ATOMICS], work);
  attributes[ATTRIBUTE_advantage] =
      part_of(features[OMP2CL_F_HOST_CYCLES], features[OMP2CL_F_KERNEL_CYCLES]);
  attributes[ATTRIBUTE_guessed] = part_of(features[OMP2CL_F_GUESSED], work);
}

double omp2cl_walk_tree(const omp2cl_node *tree, const double *attributes, char *path,
                        size_t room) {
  const omp2cl_node *node = tree;
  if (path) snprintf(path, room, "tree");
  while (node->attribute >= 0) {
    bool below = attributes[node->attribute] <= node->number;
    if (path) {
      size_t used = strlen(path);
      snprintf(path + used, room - used, "%s %s %s %.3g", node == tree ? ":" : ",",
               attribute_name(node->attribute), below ? "<=" : ">", node->number);
    }
    node = below ? node + 1 : tree + node->above;
  }
  return node->number;
}

/* ---- The model file ---- */

typedef struct {
  const char *at;
  int line;
} model_reader;

static bool is_model_space(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; }
static bool is_model_digit(char c) { return c >= '0' && c <= '9'; }

static void skip_model_space(model_reader *reader) {
  while (is_model_space(*reader->at)) reader->line += *reader->at++ == '\n';
}

static bool take_model_word(model_reader *reader, const char *word) {
  size_t length = strlen(word);
  skip_model_space(reader);
  if (strncmp(reader->at, word, length) != 0) return false;
  if (reader->at[length] && !is_model_space(reader->at[length])) return false;
  reader->at += length;
  return true;
}

/* Not strtod, which follows the program's locale. */
static bool take_model_number(model_reader *reader, double *number) {
  skip_model_space(reader);
  const char *at = reader->at;
  double value = 0;
  if (!is_model_digit(*at)) return false;
  while (is_model_digit(*at)) value = 10 * value + (*at++ - '0');
  if (*at == '.') {
    double place = 1;
    for (at++; is_model_digit(*at); at++) value += (*at - '0') * (place /= 10);
  }
  if (*at == 'e') {
    double base = at[1] == '-' ? 0.1 : 10;
    at += at[1] == '+' || at[1] == '-' ? 2 : 1;
    if (!is_model_digit(*at)) return false;
    int exponent = *at++ - '0';
    if (is_model_digit(*at)) exponent = 10 * exponent + (*at++ - '0');
    while (exponent-- > 0) value *= base;
  }
  if (*at && !is_model_space(*at)) return false;
  reader->at = at;
  *number = value;
  return true;
}

/* Reads a subtree over attributes [first, last) into tree[at...]. Returns where it ends, or -1. */
static int take_model_tree(model_reader *reader, omp2cl_node *tree, int at, int first, int last,
                           int depth) {
  if (at >= MOST_NODES || depth > DEEPEST_TREE) return -1;
  omp2cl_node *node = &tree[at];
  node->attribute = -1;
  if (take_model_word(reader, "speedup"))
    return take_model_number(reader, &node->number) && node->number > 0 ? at + 1 : -1;
  if (!take_model_word(reader, "if")) return -1;
  for (int attribute = first; attribute < last && node->attribute < 0; attribute++)
    if (take_model_word(reader, attribute_name(attribute))) node->attribute = attribute;
  if (node->attribute < 0 || !take_model_word(reader, "<=") ||
      !take_model_number(reader, &node->number))
    return -1;
  node->above = take_model_tree(reader, tree, at + 1, first, last, depth + 1);
  if (node->above < 0 || !take_model_word(reader, "else")) return -1;
  return take_model_tree(reader, tree, node->above, first, last, depth + 1);
}

static bool take_model_body(model_reader *reader, struct omp2cl_trees *trees) {
  static omp2cl_node offload[MOST_NODES], reorder[MOST_NODES];
  if (!take_model_word(reader, "kind")) return false;
  trees->kind = take_model_word(reader, "cpu")   ? "cpu"
                : take_model_word(reader, "gpu") ? "gpu"
                                                 : NULL;
  if (!trees->kind || !take_model_word(reader, "device")) return false;
  reader->at += strcspn(reader->at, "\r\n");
  if (!take_model_word(reader, "offload") ||
      take_model_tree(reader, offload, 0, 0, LOOP_ATTRIBUTES, 0) < 0)
    return false;
  trees->offload = offload;
  if (take_model_word(reader, "reorder")) {
    if (take_model_tree(reader, reorder, 0, LOOP_ATTRIBUTES, ATTRIBUTE_COUNT, 0) < 0) return false;
    trees->reorder = reorder;
  }
  if (!take_model_word(reader, "end")) return false;
  skip_model_space(reader);
  return *reader->at == 0;
}

static bool parse_model(const char *path, const char *text, struct omp2cl_trees *trees) {
  model_reader reader = {strncmp(text, "\xef\xbb\xbf", 3) == 0 ? text + 3 : text, 1};
  double version = 0;
  if (!take_model_word(&reader, "omp2cl-model") || !take_model_number(&reader, &version) ||
      version < 1)
    omp2cl_say("%s: not a model file; using the built-in model", path);
  else if (version > MODEL_VERSION)
    omp2cl_say("%s: format %.0f is newer than this omp2cl reads; using the built-in model", path,
               version);
  else if (!take_model_body(&reader, trees))
    omp2cl_say("%s:%d: the model is damaged; using the built-in model", path, reader.line);
  else return true;
  return false;
}

static bool read_model(const char *path, struct omp2cl_trees *trees) {
  FILE *file = fopen(path, "rb");
  if (!file) {
    omp2cl_say("%s: %s; using the built-in model", path, strerror(errno));
    return false;
  }
  char *text = omp2cl_allocate(MOST_MODEL_BYTES + 1, 1);
  size_t size = fread(text, 1, MOST_MODEL_BYTES, file);
  fclose(file);
  text[size] = 0;
  bool is_text = !memchr(text, 0, size < 4 ? size : 4);
  if (!is_text)
    omp2cl_say("%s: it is saved as UTF-16 or is not text; using the built-in model", path);
  bool parsed = is_text && parse_model(path, text, trees);
  free(text);
  return parsed;
}

static bool speaks_for(const struct omp2cl_trees *trees, bool is_cpu) {
  return trees && trees->offload && strcmp(trees->kind, is_cpu ? "cpu" : "gpu") == 0;
}

static struct omp2cl_trees trees_from_file;

static void read_named_model(void) {
  const char *path = getenv("OMP2CL_MODEL");
  if (path && *path && !read_model(path, &trees_from_file)) trees_from_file.offload = NULL;
}

const struct omp2cl_trees *omp2cl_trees_for(const omp2cl_loop *loop, bool is_cpu) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, read_named_model);
  if (speaks_for(&trees_from_file, is_cpu)) return &trees_from_file;
  return speaks_for(loop->trees, is_cpu) ? loop->trees : NULL;
}
