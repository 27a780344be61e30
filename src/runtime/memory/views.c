/* Keeps track of which bytes each view holds, and moves them between views and device buffers. */
#include "memory/layout.h"

typedef struct view {
  struct view *next;
  omp2cl_arrangement arrangement;
  omp2cl_buffer buffer;
  omp2cl_range blocks; /* What the buffer has room for. */
  omp2cl_ranges held;  /* Current here. They lie in device buffers. */
  omp2cl_ranges newer; /* Held bytes that the device buffer lacks. No two views share any. */
} view;

static view *all_views;

static view *view_like(const omp2cl_arrangement *wanted) {
  view *found = all_views;
  while (found &&
         (found->arrangement.base != wanted->base || found->arrangement.cell != wanted->cell ||
          found->arrangement.record != wanted->record))
    found = found->next;
  return found;
}

/* Forgets a range in all views but one, and frees those that this leaves empty. */
static void forget_in_others(omp2cl_range range, const view *spared) {
  for (view **link = &all_views, *each; (each = *link);) {
    if (each != spared) {
      omp2cl_exclude(&each->held, range);
      omp2cl_exclude(&each->newer, range);
    }
    if (each == spared || each->held.count) {
      link = &each->next;
      continue;
    }
    *link = each->next;
    omp2cl_return_buffer(&each->buffer);
    omp2cl_free_ranges(&each->held);
    omp2cl_free_ranges(&each->newer);
    free(each);
  }
}

void omp2cl_forget_views(omp2cl_range range) { forget_in_others(range, NULL); }

static omp2cl_arrangement device_buffer_as_arrangement(const omp2cl_device_buffer *device_buffer,
                                                       long long base, long long cell) {
  return (omp2cl_arrangement){base, cell, cell, device_buffer->origin, device_buffer->buffer.handle};
}

static bool write_back_to(const omp2cl_device_buffer *device_buffer, view *source,
                          omp2cl_range range) {
  const omp2cl_arrangement *from = &source->arrangement;
  omp2cl_arrangement to = device_buffer_as_arrangement(device_buffer, from->base, from->cell);
  range = (omp2cl_range){greater(range.low, device_buffer->range.low),
                         lesser(range.high, device_buffer->range.high)};
  omp2cl_ranges pieces = omp2cl_within(&source->newer, range);
  bool written = true;
  EACH_RANGE(piece, &pieces) written = written && omp2cl_permute(from, &to, *piece);
  if (written) omp2cl_exclude(&source->newer, range);
  omp2cl_free_ranges(&pieces);
  return written;
}

static bool write_back(omp2cl_range range) {
  for (view *each = all_views; each; each = each->next) {
    if (!omp2cl_overlaps(&each->newer, range)) continue;
    EACH_DEVICE_BUFFER(device_buffer, range)
      if (!write_back_to(device_buffer, each, range)) return false;
  }
  return true;
}

static bool overlay_views(omp2cl_range range, char *into) {
  bool read = true;
  for (const view *each = all_views; each; each = each->next) {
    omp2cl_ranges pieces = omp2cl_within(&each->newer, range);
    EACH_RANGE(piece, &pieces)
      read =
          read && omp2cl_read_permuted(&each->arrangement, *piece, into + (piece->low - range.low));
    omp2cl_free_ranges(&pieces);
  }
  return read;
}

bool omp2cl_read_device_buffer(const omp2cl_device_buffer *device_buffer, omp2cl_rows rows,
                               char *into) {
  /* A device that can launch nothing more may still let its buffers be read. */
  bool is_written_back = write_back(hull_of_rows(rows));
  omp2cl_rows inside = {rows.low - device_buffer->origin, rows.width, rows.pitch, rows.count};
  bool read = omp2cl_read_rows(device_buffer->buffer.handle, inside, into);
  for (long long at = 0; read && !is_written_back && at < rows.count; at++)
    read = overlay_views(row_of(rows, at), into + at * rows.width);
  return read;
}

static omp2cl_ranges missing_from(const view *target, omp2cl_range range) {
  omp2cl_ranges missing = {0};
  omp2cl_include(&missing, range);
  if (target) omp2cl_exclude_all(&missing, &target->held);
  return missing;
}

long long omp2cl_bytes_to_permute(const omp2cl_arrangement *wanted, omp2cl_range range,
                                  bool unless_moving) {
  omp2cl_ranges missing = missing_from(view_like(wanted), range);
  for (const view *each = all_views; each && unless_moving; each = each->next)
    omp2cl_exclude_all(&missing, &each->newer);
  long long bytes = omp2cl_bytes_in(&missing);
  omp2cl_free_ranges(&missing);
  return bytes;
}

/* Carries a view's bytes over to a buffer for other blocks; those left out go to their device
 * buffers. */
static bool move_view(view *moved, omp2cl_buffer_handle buffer, omp2cl_range blocks) {
  omp2cl_ranges left_out = omp2cl_within(&moved->newer, moved->blocks);
  omp2cl_exclude(&left_out, blocks);
  bool saved = true;
  EACH_RANGE(piece, &left_out) saved = saved && write_back(*piece);
  omp2cl_free_ranges(&left_out);
  long long low = greater(blocks.low, moved->blocks.low),
            high = lesser(blocks.high, moved->blocks.high);
  if (!saved || (low < high && !omp2cl_copy_buffer(moved->buffer.handle, low - moved->blocks.low,
                                                   buffer, low - blocks.low, high - low)))
    return false;
  omp2cl_ranges kept = omp2cl_within(&moved->held, blocks);
  omp2cl_free_ranges(&moved->held);
  moved->held = kept;
  return true;
}

/* The view, with room for a range. It grows to the range's whole device buffer, so that it grows
 * rarely. */
static view *view_with_room(const omp2cl_arrangement *wanted, omp2cl_range range) {
  view *found = view_like(wanted);
  if (found && found->blocks.low <= range.low && range.high <= found->blocks.high) return found;
  omp2cl_range all = omp2cl_device_buffer_at(range.low)->range;
  all.low = greater(all.low, wanted->base);
  omp2cl_range blocks = omp2cl_blocks_around(wanted, all);
  if (blocks.high - blocks.low > omp2cl_the_device.largest_buffer)
    blocks = omp2cl_blocks_around(wanted, range);
  omp2cl_buffer buffer = omp2cl_take_buffer(blocks.high - blocks.low);
  if (!buffer.handle) return NULL;
  /* Making room may have freed the view. */
  if (!(found = view_like(wanted))) {
    found = omp2cl_allocate(1, sizeof *found);
    *found = (view){.next = all_views, .arrangement = *wanted};
    all_views = found;
  } else if (!move_view(found, buffer.handle, blocks)) {
    omp2cl_return_buffer(&buffer);
    return NULL;
  }
  omp2cl_return_buffer(&found->buffer);
  found->buffer = buffer;
  found->blocks = blocks;
  found->arrangement.buffer = buffer.handle;
  found->arrangement.origin = blocks.low;
  return found;
}

static bool can_permute_between(const omp2cl_arrangement *a, const omp2cl_arrangement *b) {
  return a->base == b->base && a->cell == b->cell &&
         greater(a->record, b->record) % lesser(a->record, b->record) == 0;
}

/* Takes what other views have changed straight from them, and the rest from the device buffer. */
static bool fill_view(view *target, omp2cl_range range) {
  const omp2cl_arrangement *to = &target->arrangement;
  omp2cl_ranges missing = missing_from(target, range);
  bool filled = true;
  for (const view *each = all_views; each && missing.count; each = each->next) {
    if (each == target || !can_permute_between(&each->arrangement, to)) continue;
    omp2cl_ranges pieces = omp2cl_intersection(&missing, &each->held);
    EACH_RANGE(piece, &pieces) filled = filled && omp2cl_permute(&each->arrangement, to, *piece);
    omp2cl_exclude_all(&missing, &pieces);
    omp2cl_free_ranges(&pieces);
  }
  omp2cl_arrangement from =
      device_buffer_as_arrangement(omp2cl_device_buffer_at(range.low), to->base, to->cell);
  EACH_RANGE(piece, &missing)
    filled = filled && write_back(*piece) && omp2cl_permute(&from, to, *piece);
  omp2cl_free_ranges(&missing);
  return filled;
}

omp2cl_arrangement omp2cl_wanted_arrangement(const omp2cl_operands *operands,
                                             const omp2cl_variant *variant, int memory) {
  omp2cl_arrangement wanted = {0};
  for (int at = 0; at < variant->layout_count; at++) {
    const omp2cl_layout *layout = &variant->layouts[at];
    if (layout->memory != memory) continue;
    wanted.base = operands->v[operands->loop->memories[memory].base].i;
    wanted.cell = layout->cell_bytes;
    wanted.record = operands->v[layout->plan].i;
  }
  return wanted;
}

omp2cl_arrangement omp2cl_arrangement_of(const omp2cl_operands *operands, int memory) {
  omp2cl_arrangement wanted = omp2cl_wanted_arrangement(operands, operands->variant, memory);
  if (wanted.record) return view_like(&wanted)->arrangement;
  const omp2cl_device_buffer *device_buffer =
      omp2cl_device_buffer_at(operands->footprint->memories[memory].segments->low);
  return device_buffer_as_arrangement(device_buffer,
                                      operands->v[operands->loop->memories[memory].base].i, 1);
}

static bool arrange_segment(const omp2cl_operands *operands, int memory, omp2cl_range segment) {
  omp2cl_arrangement wanted = omp2cl_wanted_arrangement(operands, operands->variant, memory);
  if (!wanted.record) return write_back(segment);
  view *target = view_with_room(&wanted, segment);
  if (!target) return false;
  bool is_overwritten = omp2cl_covers(&operands->footprint->dense, segment) &&
                        !omp2cl_overlaps(&operands->footprint->needed, segment);
  if (!is_overwritten && !fill_view(target, segment)) return false;
  omp2cl_include(&target->held, segment);
  return true;
}

bool omp2cl_arrange(const omp2cl_operands *operands) {
  if (!all_views && !operands->variant->layout_count) return true;
  for (int memory = 0; memory < operands->loop->memory_count; memory++) {
    const omp2cl_reach *reach = &operands->footprint->memories[memory];
    for (int at = 0; at < reach->segment_count; at++)
      if (!arrange_segment(operands, memory, reach->segments[at])) return false;
  }
  /* From here on, what the job writes is current only where its kernels will put it. */
  for (int memory = 0; memory < operands->loop->memory_count; memory++) {
    const omp2cl_reach *reach = &operands->footprint->memories[memory];
    omp2cl_arrangement wanted = omp2cl_wanted_arrangement(operands, operands->variant, memory);
    view *target = wanted.record && reach->segment_count ? view_like(&wanted) : NULL;
    for (int at = 0; at < reach->segment_count; at++) {
      omp2cl_ranges written = omp2cl_within(&reach->written, reach->segments[at]);
      if (written.count) forget_in_others(omp2cl_hull(&written), target);
      if (written.count && target) omp2cl_include(&target->newer, omp2cl_hull(&written));
      omp2cl_free_ranges(&written);
    }
  }
  return true;
}
