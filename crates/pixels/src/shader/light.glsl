// SPDX-License-Identifier: MPL-2.0

// Means of light. `first` has the sums of light and of its weights, and `second` those of what lay
// outside 0 to 1, and of alpha.

vec3 signal_of(vec4 codes) {
    vec3 levels = (codes.rgb - BLACK) / LUMA_CODES;
    if (!IS_YUV) return levels;
    vec2 chroma = (codes.gb - NEUTRAL) / CHROMA_CODES;
    float red = 2.0 * (1.0 - KR) * chroma.y, blue = 2.0 * (1.0 - KB) * chroma.x;
    return levels.x + vec3(red, -(KR * red + KB * blue) / KG, blue);
}

vec3 codes_of(vec3 signal) {
    if (!IS_YUV) return BLACK + signal * LUMA_CODES;
    float luma = dot(signal, vec3(KR, KG, KB));
    vec2 chroma = (signal.br - luma) / (2.0 * (1.0 - vec2(KB, KR)));
    return vec3(BLACK + luma * LUMA_CODES, NEUTRAL + chroma * CHROMA_CODES);
}

void add(inout Sums sums, vec4 codes, float weight) {
    // A pixel that is always transparent keeps its colour.
    float share = WEIGHS_BY_ALPHA ? weight * max(codes.a, 1.0 / 1048576.0) : weight;
    vec3 signal = signal_of(codes), inside = clamp(signal, 0.0, 1.0);
    sums.first += share * vec4(decode(inside), 1.0);
    sums.second += vec4(share * (signal - inside), weight * codes.a);
}

// `anchor` is one frame's codes. Where the mean is that frame's light but for rounding, its very
// signal is used, so a still stays as it is however coarse the GPU's powers are.
vec4 finish(Sums sums, vec4 anchor) {
    float scale = 1.0 / max(sums.first.a, 1e-20);
    vec3 light = clamp(sums.first.rgb * scale, 0.0, 1.0);
    vec3 own = clamp(signal_of(anchor), 0.0, 1.0), own_light = min(decode(own), 1.0);
    vec3 signal = mix(encode(light), own, lessThanEqual(abs(light - own_light), 2e-4 * own_light));
    return vec4(codes_of(signal + sums.second.rgb * scale), sums.second.a / total);
}
