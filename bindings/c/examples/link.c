// Sends random frames of DVB-S2's 8PSK 3/5 through Gaussian noise, and decodes them. It is C99, and C++ too.
//
//     cc link.c $(pkg-config --cflags --libs ldpcfile) -lm && ./a.out

#include <ldpcfile.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FRAMES = 2 };
static const double ESN0_DB = 7.0;

static void check(ldpcfile_status status) {
    if (status != LDPCFILE_STATUS_OK) {
        fprintf(stderr, "link: %s\n", ldpcfile_last_error());
        exit(EXIT_FAILURE);
    }
}

static void *allocate(size_t count, size_t size) {
    void *memory = malloc(count * size);
    if (memory == NULL) {
        perror("link");
        exit(EXIT_FAILURE);
    }
    return memory;
}

// A normal deviate, by the method of Box and Muller.
static double gaussian(void) {
    double radius = sqrt(-2.0 * log((rand() + 1.0) / (RAND_MAX + 1.0)));
    return radius * cos(6.283185307179586 * rand() / (RAND_MAX + 1.0));
}

int main(void) {
    ldpcfile_modcod *modcod;
    ldpcfile_code *code;
    ldpcfile_encoder *encoder;
    ldpcfile_decoder *decoder;
    check(ldpcfile_modcod_new("short 8psk 3/5", &modcod));
    check(ldpcfile_code_of_modcod(modcod, &code));
    check(ldpcfile_encoder_new(code, &encoder));
    check(ldpcfile_decoder_new(code, "max_iterations=30 llr_scale=1", &decoder));

    size_t info_len = (ldpcfile_code_info_bits(code) + 7) / 8;
    size_t llrs_len = ldpcfile_code_sent_bits(code);
    size_t sent_len = (llrs_len + 7) / 8;
    size_t iq_len = 2 * ldpcfile_modcod_symbols(modcod);
    uint8_t *info = (uint8_t *)allocate(info_len, 1);
    uint8_t *sent = (uint8_t *)allocate(sent_len, 1);
    float *iq = (float *)allocate(iq_len, sizeof(float));
    float *llrs = (float *)allocate(llrs_len, sizeof(float));
    uint8_t *decoded = (uint8_t *)allocate(info_len, 1);
    ldpcfile_outcome outcome;
    ldpcfile_output output = {decoded, info_len, &outcome, 1, NULL, 0};

    double sigma = sqrt(0.5 / pow(10.0, ESN0_DB / 10.0));
    int recovered = 0;
    for (int frame = 0; frame < FRAMES; frame++) {
        for (size_t i = 0; i < info_len; i++) {
            info[i] = (uint8_t)rand();
        }
        check(ldpcfile_encode(encoder, info, info_len, sent, sent_len));
        check(ldpcfile_map(modcod, sent, sent_len, iq, iq_len));

        for (size_t i = 0; i < iq_len; i++) {
            iq[i] += (float)(sigma * gaussian());
        }

        check(ldpcfile_demap(modcod, iq, iq_len, ESN0_DB, llrs, llrs_len));
        check(ldpcfile_decode_f32(decoder, llrs, llrs_len, &output));
        int is_right = outcome.verdict == LDPCFILE_VERDICT_RECOVERED && memcmp(decoded, info, info_len) == 0;
        printf("frame %d: %s after %u iterations\n", frame, is_right ? "recovered" : "lost", (unsigned)outcome.iterations);
        recovered += is_right;
    }

    free(decoded);
    free(llrs);
    free(iq);
    free(sent);
    free(info);
    ldpcfile_decoder_free(decoder);
    ldpcfile_encoder_free(encoder);
    ldpcfile_code_free(code);
    ldpcfile_modcod_free(modcod);
    return recovered == FRAMES ? EXIT_SUCCESS : EXIT_FAILURE;
}
