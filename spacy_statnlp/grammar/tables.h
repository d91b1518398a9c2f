// The two hash tables of the grammar kernels. Both use open addressing and are at most half full.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace statnlp {

inline uint64_t pair_key(int first, int second) {
    return static_cast<uint64_t>(static_cast<uint32_t>(first)) << 32 | static_cast<uint32_t>(second);
}

inline uint64_t scatter(uint64_t key) {
    key = (key ^ (key >> 31)) * 0x9E3779B97F4A7C15ull;
    return key ^ (key >> 32);
}

// From 64-bit keys to ints. Clearing takes constant time, since a slot only counts in the era in which it was filled.
class KeyMap {
  public:
    size_t size() const { return count; }

    void clear() {
        count = 0;
        if (++era == 0) *this = KeyMap();
    }

    int get(uint64_t key, int absent) const {
        const Slot& slot = slots[place(key)];
        return slot.era == era ? slot.value : absent;
    }

    // The key's value, which is `absent` at first. The pointer holds until the next call.
    int* at(uint64_t key, int absent) {
        if (2 * count >= slots.size()) grow();
        Slot& slot = slots[place(key)];
        if (slot.era != era) {
            slot = {key, absent, era};
            ++count;
        }
        return &slot.value;
    }

  private:
    struct Slot { uint64_t key; int value; uint32_t era; };
    std::vector<Slot> slots = std::vector<Slot>(64);
    size_t count = 0;
    uint32_t era = 1;

    size_t place(uint64_t key) const {
        const size_t mask = slots.size() - 1;
        size_t index = scatter(key) & mask;
        while (slots[index].era == era && slots[index].key != key) index = (index + 1) & mask;
        return index;
    }

    void grow() {
        std::vector<Slot> old(2 * slots.size());
        old.swap(slots);
        for (const Slot& slot : old)
            if (slot.era == era) slots[place(slot.key)] = slot;
    }
};

// Numbers distinct sequences of ints from 0. A pointer from `data` holds until the next `add`.
class Interner {
  public:
    int size() const { return static_cast<int>(hashes.size()); }
    size_t total_length() const { return cells.size(); }
    const int* data(int id) const { return cells.data() + offsets[id]; }
    int length(int id) const { return static_cast<int>(offsets[id + 1] - offsets[id]); }
    uint32_t hash(int id) const { return hashes[id]; }

    int add(const std::vector<int>& sequence) {
        uint64_t wide = sequence.size();
        for (int cell : sequence) wide = (wide << 7 | wide >> 57) * 5 + static_cast<uint32_t>(cell);
        const uint32_t hash = static_cast<uint32_t>(scatter(wide));
        if (2 * hashes.size() >= slots.size()) grow();
        size_t index = hash & (slots.size() - 1);
        for (int id; (id = slots[index]) >= 0; index = (index + 1) & (slots.size() - 1))
            if (hashes[id] == hash && std::equal(sequence.begin(), sequence.end(), data(id), data(id) + length(id)))
                return id;
        cells.insert(cells.end(), sequence.begin(), sequence.end());
        offsets.push_back(cells.size());
        hashes.push_back(hash);
        return slots[index] = size() - 1;
    }

  private:
    std::vector<int> cells, slots;
    std::vector<size_t> offsets{0};
    std::vector<uint32_t> hashes;

    void grow() {
        slots.assign(std::max<size_t>(64, 2 * slots.size()), -1);
        for (int id = 0; id < size(); ++id) {
            size_t index = hashes[id] & (slots.size() - 1);
            while (slots[index] >= 0) index = (index + 1) & (slots.size() - 1);
            slots[index] = id;
        }
    }
};

}  // namespace statnlp
