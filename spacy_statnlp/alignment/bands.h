// The HMM's inner loops, eight positions at a time. Each lane adds in the same order on every processor.
#pragma once

#include <cstring>

#include "lanes.h"
#include "primitives.h"

namespace statnlp {

// The HMM's jumps from -8 to 8.
constexpr int BAND = 17;

// `width` is a multiple of 8, here and below.
inline float dot(const float* first, const float* second, int width) {
    Lanes sums = {};
    for (int i = 0; i < width; i += 8) sums += STATNLP_LANES(first + i) * STATNLP_LANES(second + i);
    return ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
}

// totals[i] = the sum over k < BAND of values[i + k] * factors[i + k * step].
STATNLP_DISPATCHED static void convolve(float* totals, const float* values, const float* factors, ptrdiff_t step, int width) {
    for (int i = 0; i < width; i += 8) {
        Lanes even = STATNLP_LANES(values + i) * STATNLP_LANES(factors + i), odd = {};
        for (int k = 1; k < BAND; k += 2) {
            odd += STATNLP_LANES(values + i + k) * STATNLP_LANES(factors + i + k * step);
            even += STATNLP_LANES(values + i + k + 1) * STATNLP_LANES(factors + i + (k + 1) * step);
        }
        even += odd;
        std::memcpy(totals + i, &even, sizeof(even));
    }
}

// totals[8 * k + lane] = the sum over the rows of first[lane] * second[lane + k], for k <= BAND.
STATNLP_DISPATCHED static void correlate(float* totals, const float* first, const float* second, ptrdiff_t stride, int rows) {
    for (int k = 0; k < BAND; k += 3) {
        Lanes sums[3] = {};
        for (ptrdiff_t row = 0; row < rows * stride; row += stride) {
            sums[0] += STATNLP_LANES(first + row) * STATNLP_LANES(second + row + k);
            sums[1] += STATNLP_LANES(first + row) * STATNLP_LANES(second + row + k + 1);
            sums[2] += STATNLP_LANES(first + row) * STATNLP_LANES(second + row + k + 2);
        }
        std::memcpy(totals + 8 * k, sums, sizeof(sums));
    }
}

}  // namespace statnlp
