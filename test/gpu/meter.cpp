// An Oclgrind plugin that prices global memory traffic as a GPU would: 32 neighbouring work-items
// make each load or store together, and pay for every 32-byte sector that one of them touches.
// Each launch appends a line to the file TEST_METER_LOG:  sectors ideal requests lanes
#define CL_TARGET_OPENCL_VERSION 300
#include <algorithm>
#include <fstream>
#include <oclgrind/Context.h>
#include <oclgrind/Memory.h>
#include <oclgrind/Plugin.h>
#include <oclgrind/WorkGroup.h>
#include <oclgrind/WorkItem.h>

namespace {
using namespace oclgrind;

constexpr size_t WARP = 32, SECTOR = 32;

struct Bytes {
  size_t begin, end;
  bool operator<(const Bytes &other) const { return begin < other.begin; }
};

// How many units of this size the sorted ranges touch.
size_t unitsTouched(const std::vector<Bytes> &ranges, size_t unit) {
  size_t count = 0, next = 0;
  for (Bytes range : ranges) {
    size_t first = std::max(next, range.begin / unit), end = (range.end + unit - 1) / unit;
    if (end > first) count += end - first, next = end;
  }
  return count;
}

class Meter : public Plugin {
  // What one instruction touched, for each work-item of the group, in the order of its executions.
  using History = std::vector<std::vector<Bytes>>;
  std::unordered_map<const llvm::Instruction *, History> loads, stores;
  size_t sectors = 0, ideal = 0, requests = 0, lanes = 0;

  void note(decltype(loads) &histories, const Memory *memory, const WorkItem *item, Bytes bytes) {
    if (memory->getAddressSpace() != AddrSpaceGlobal) return;
    Size3 size = item->getWorkGroup()->getGroupSize(), id = item->getLocalID();
    History &history = histories[item->getCurrentInstruction()];
    history.resize(size.x * size.y * size.z);
    history[(id.z * size.y + id.y) * size.x + id.x].push_back(bytes);
  }

  // The nth executions by the lanes of a warp are one request.
  void price(const History &history, size_t firstLane) {
    size_t end = std::min(firstLane + WARP, history.size());
    for (size_t nth = 0;; nth++) {
      std::vector<Bytes> request;
      for (size_t lane = firstLane; lane < end; lane++)
        if (nth < history[lane].size()) request.push_back(history[lane][nth]);
      if (request.empty()) return;
      std::sort(request.begin(), request.end());
      sectors += unitsTouched(request, SECTOR);
      ideal += (unitsTouched(request, 1) + SECTOR - 1) / SECTOR;
      requests++;
      lanes += request.size();
    }
  }

public:
  using Plugin::Plugin;
  bool isThreadSafe() const override { return false; }

  void memoryLoad(const Memory *memory, const WorkItem *item, size_t at, size_t size) override {
    note(loads, memory, item, {at, at + size});
  }

  void memoryStore(const Memory *memory, const WorkItem *item, size_t at, size_t size,
                   const uint8_t *) override {
    note(stores, memory, item, {at, at + size});
  }

  void workGroupComplete(const WorkGroup *) override {
    for (auto *histories : {&loads, &stores}) {
      for (const auto &[instruction, history] : *histories)
        for (size_t lane = 0; lane < history.size(); lane += WARP) price(history, lane);
      histories->clear();
    }
  }

  void kernelEnd(const KernelInvocation *) override {
    std::ofstream(getenv("TEST_METER_LOG"), std::ios::app)
        << sectors << ' ' << ideal << ' ' << requests << ' ' << lanes << '\n';
    sectors = ideal = requests = lanes = 0;
  }
};

Meter *meter;
} // namespace

// The runtime makes one context at a time.
extern "C" bool initializePlugins(Context *context) {
  context->registerPlugin(meter = new Meter(context));
  return true;
}

extern "C" void releasePlugins(Context *context) {
  context->unregisterPlugin(meter);
  delete meter;
}
