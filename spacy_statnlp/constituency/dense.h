// The dense arithmetic of the charts. Sums run in a fixed order, so every processor gives the same result.
#pragma once

#include <cstring>

#include "lanes.h"
#include "primitives.h"

namespace statnlp {

// While one exists, numbers too small to matter are zero, instead of denormal and a hundred times slower.
struct FlushToZero {
#if defined(STATNLP_SSE2)
    unsigned saved = _mm_getcsr();
    void start() { _mm_setcsr(saved | 0x8040); }
    ~FlushToZero() { _mm_setcsr(saved); }
#else
    void start() {}
#endif
};

// 2^exponent, saturating at the ends of a float's range.
inline float power_of_two(int exponent) {
    const uint32_t bits = exponent < -126 ? 0 : static_cast<uint32_t>((exponent > 127 ? 127 : exponent) + 127) << 23;
    float value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

[[maybe_unused]] STATNLP_DISPATCHED static void add_wide_matrix_vector(
    float* out, float scale, const float* matrix, const float* vector, int rows, int columns) {
    for (int row = 0; row < rows; ++row, matrix += columns) {
        Lanes even = {}, odd = {};
        int at = 0;
        for (; at + 16 <= columns; at += 16) {
            even += STATNLP_LANES(matrix + at) * STATNLP_LANES(vector + at);
            odd += STATNLP_LANES(matrix + at + 8) * STATNLP_LANES(vector + at + 8);
        }
        for (; at + 8 <= columns; at += 8) even += STATNLP_LANES(matrix + at) * STATNLP_LANES(vector + at);
        float total = 0;
        if (at) {
            even += odd;
            total = ((even[0] + even[4]) + (even[2] + even[6])) + ((even[1] + even[5]) + (even[3] + even[7]));
        }
        for (; at < columns; ++at) total += matrix[at] * vector[at];
        out[row] += scale * total;
    }
}

[[maybe_unused]] STATNLP_DISPATCHED static void add_wide_scaled_rows(
    float* out, int out_step, float scale, const float* factors, const float* in, int in_step, int rows, int columns) {
    for (int row = 0; row < rows; ++row, out += out_step, in += in_step) {
        const float factor = scale * factors[row];
        if (factor == 0) continue;
        int at = 0;
        for (; at + 8 <= columns; at += 8) STATNLP_LANES(out + at) += STATNLP_LANES(in + at) * factor;
        for (; at < columns; ++at) out[at] += in[at] * factor;
    }
}

// out += scale * (matrix . vector)
inline void add_matrix_vector(float* out, float scale, const float* matrix, const float* vector, int rows, int columns) {
    if (columns != 4) return add_wide_matrix_vector(out, scale, matrix, vector, rows, columns);
    for (int row = 0; row < rows; ++row, matrix += 4)
        out[row] += scale * ((matrix[0] * vector[0] + matrix[2] * vector[2]) + (matrix[1] * vector[1] + matrix[3] * vector[3]));
}

// For each row: (out + row * out_step)[:columns] += scale * factors[row] * (in + row * in_step)[:columns].
// A step of 0 for `out` gives vector . matrix, and for `in` an outer product.
inline void add_scaled_rows(
    float* __restrict out, int out_step, float scale, const float* factors, const float* __restrict in, int in_step,
    int rows, int columns) {
    if (columns != 4) return add_wide_scaled_rows(out, out_step, scale, factors, in, in_step, rows, columns);
    for (int row = 0; row < rows; ++row, out += out_step, in += in_step) {
        const float factor = scale * factors[row];
        for (int at = 0; at < 4; ++at) out[at] += in[at] * factor;
    }
}

// out[b][c] = sum over k < count of lefts[k][b] * rights[k][c], in tiles of 4 by 16 that start at (tiles[2i],
// tiles[2i + 1]). The rows of `out` and `rights` are `width` apart.
[[maybe_unused]] STATNLP_DISPATCHED static void sum_outer_products(
    float* out, const float* const* lefts, const float* rights, int count, int width, const int* tiles, int n_tiles) {
    for (int tile = 0; tile < n_tiles; ++tile) {
        const int row = tiles[2 * tile], column = tiles[2 * tile + 1];
        Lanes sums[8] = {};
        for (int k = 0; k < count; ++k) {
            const Lanes low = STATNLP_LANES(rights + k * width + column);
            const Lanes high = STATNLP_LANES(rights + k * width + column + 8);
            const float* left = lefts[k] + row;
#pragma GCC unroll 4
            for (int i = 0; i < 4; ++i) {
                sums[2 * i] += low * left[i];
                sums[2 * i + 1] += high * left[i];
            }
        }
#pragma GCC unroll 8
        for (int i = 0; i < 8; ++i) STATNLP_LANES(out + (row + i / 2) * width + column + i % 2 * 8) = sums[i];
    }
}

}  // namespace statnlp
