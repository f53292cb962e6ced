// SPDX-License-Identifier: MPL-2.0

// Means of code values. `first` has the sums of colour and of its weights, and `second.a` that of alpha.

void add(inout Sums sums, vec4 codes, float weight) {
    // A pixel that is always transparent keeps its colour.
    float share = WEIGHS_BY_ALPHA ? weight * max(codes.a, 1.0 / 1048576.0) : weight;
    sums.first += share * vec4(codes.rgb, 1.0);
    sums.second.a += weight * codes.a;
}

// Rounded half up. Division need not be exact, but the remainder of whole numbers is.
vec4 finish(Sums sums, vec4 anchor) {
    vec4 sum = vec4(sums.first.rgb, sums.second.a);
    vec4 divisor = vec4(vec3(max(sums.first.a, 1e-20)), total);
    vec4 quotient = floor(sum / divisor + 0.5);
    vec4 twice_rest = 2.0 * (sum - quotient * divisor);
    return quotient + step(divisor, twice_rest) - 1.0 + step(-divisor, twice_rest);
}
