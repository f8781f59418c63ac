/* Terminated frames of the (133, 171) code through VOLK's SSE3 add-compare-select kernel. */

#define LV_HAVE_SSE3 1
#include <stdint.h>
#include <string.h>
#include <volk/volk_8u_x4_conv_k7_r2_8u.h>

enum { STATES = 64, TAIL = 6, BITS = 250, STEPS = BITS + TAIL };

/* soft: 2 * STEPS bytes a frame, from 0 for a sure zero to 255 for a sure one. */
void decode(unsigned char *soft, unsigned char *words, int frames)
{
    static const int taps[2] = {0155, 0117}; /* the newest input is the lowest bit */
    _Alignas(16) unsigned char expected[STATES], metrics[STATES], spare[STATES];
    _Alignas(16) uint64_t choices[STEPS];
    for (int i = 0; i < STATES; i++)
        expected[i] = 255 * __builtin_parity(2 * (i % 32) & taps[i / 32]);
    for (int f = 0; f < frames; f++, soft += 2 * STEPS, words += BITS) {
        memset(metrics, 63, STATES);
        metrics[0] = 0;
        volk_8u_x4_conv_k7_r2_8u_spiral(
            spare, metrics, soft, (unsigned char *)choices, BITS, TAIL, expected);
        unsigned state = 0;
        for (int t = STEPS - 1; t >= TAIL; t--) {
            words[t - TAIL] = choices[t] >> state & 1;
            state = state >> 1 | words[t - TAIL] << (TAIL - 1);
        }
    }
}
