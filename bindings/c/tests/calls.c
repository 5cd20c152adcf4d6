// The library through its header: Hamming's (7, 4) code as a textbook has it, and the errors that bad calls get.

#include <ldpcfile.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition) require(condition, #condition, __LINE__)
#define SUCCEEDS(call) REQUIRE((call) == LDPCFILE_STATUS_OK)
#define FAILS(call, status, cause) REQUIRE((call) == LDPCFILE_STATUS_##status && strstr(ldpcfile_last_error(), cause))

static void require(int holds, const char *condition, int line) {
    if (!holds) {
        fprintf(stderr, "calls.c:%d: %s\nthe last error: %s\n", line, condition, ldpcfile_last_error());
        exit(EXIT_FAILURE);
    }
}

static const uint32_t ROWS[] = {0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2};
static const uint32_t COLUMNS[] = {0, 1, 3, 4, 0, 2, 3, 5, 1, 2, 3, 6};
static const uint8_t INFO = 0xb0, WORD = 0xb4;

static void bad_codes_are_refused(ldpcfile_code *valid) {
    ldpcfile_code *code = valid;
    FAILS(ldpcfile_code_new("wifi-648-1/3", NULL, &code), BAD_ARGUMENT, "wifi-648-1/2");
    REQUIRE(code == NULL);
    FAILS(ldpcfile_code_new(NULL, NULL, &code), BAD_POINTER, "name is null");
    FAILS(ldpcfile_code_new("1/2", NULL, NULL), BAD_POINTER, "code is null");
    FAILS(ldpcfile_code_new("\xff", NULL, &code), BAD_ARGUMENT, "UTF-8");
    FAILS(ldpcfile_code_new("absent.alist", NULL, &code), BAD_MATRIX, "absent.alist");
    FAILS(ldpcfile_code_new("1/2", "bch=no", &code), BAD_ARGUMENT, "no_bch");
    FAILS(ldpcfile_code_new("1/2", "puncture=64800", &code), BAD_ARGUMENT, "64799");
    FAILS(ldpcfile_code_from_ones(3, 6, ROWS, COLUMNS, 12, NULL, &code), BAD_MATRIX, "column 6");
    FAILS(ldpcfile_code_from_ones(SIZE_MAX, 7, ROWS, COLUMNS, 12, NULL, &code), BAD_MATRIX, "limit");
    FAILS(ldpcfile_code_from_ones(3, 7, ROWS, NULL, 12, NULL, &code), BAD_POINTER, "columns");
    FAILS(ldpcfile_code_from_ones(3, 7, ROWS, COLUMNS, SIZE_MAX, NULL, &code), BAD_LENGTH, "rows");
    REQUIRE(ldpcfile_code_info_bits(NULL) == 0 && ldpcfile_code_sent_bits(NULL) == 0);
    ldpcfile_code_free(NULL);
}

static void options_cut_a_code(void) {
    ldpcfile_code *code;
    SUCCEEDS(ldpcfile_code_new("wifi-648-1/2", "shorten=0-23  puncture=600-647/2", &code));
    REQUIRE(ldpcfile_code_info_bits(code) == 300 && ldpcfile_code_sent_bits(code) == 600);
    ldpcfile_code_free(code);
    FAILS(ldpcfile_code_from_ones(3, 7, ROWS, COLUMNS, 12, "info_positions=4-7", &code), BAD_ARGUMENT, "last bit is 6");
    FAILS(ldpcfile_code_new("table.txt", "circulant=0", &code), BAD_ARGUMENT, "circulant is from 1");
    FAILS(ldpcfile_code_new("table.txt", "codeword_bits=0", &code), BAD_ARGUMENT, "codeword_bits is from 1");
}

static void encoding(const ldpcfile_code *code) {
    ldpcfile_encoder *encoder;
    uint8_t sent[2] = {0xff, 0xff};
    FAILS(ldpcfile_encoder_new(NULL, &encoder), BAD_POINTER, "code");
    SUCCEEDS(ldpcfile_encoder_new(code, &encoder));
    SUCCEEDS(ldpcfile_encode(encoder, &INFO, 1, sent, 2));
    REQUIRE(sent[0] == WORD && sent[1] == 0xff);
    FAILS(ldpcfile_encode(NULL, &INFO, 1, sent, 1), BAD_POINTER, "encoder");
    FAILS(ldpcfile_encode(encoder, NULL, 1, sent, 1), BAD_POINTER, "info");
    FAILS(ldpcfile_encode(encoder, &INFO, 1, NULL, 1), BAD_POINTER, "sent");
    FAILS(ldpcfile_encode(encoder, &INFO, 0, sent, 1), BAD_LENGTH, "info has 0");
    FAILS(ldpcfile_encode(encoder, &INFO, 1, sent, 0), BAD_LENGTH, "needs 1");
    ldpcfile_encoder_free(encoder);
    ldpcfile_encoder_free(NULL);
}

static void decoding(const ldpcfile_code *code) {
    // The codeword with its second bit slightly wrong, and then a frame that says nothing.
    const float llrs[14] = {-4, -1, -4, -4, 4, -4, 4};
    const int8_t bytes[7] = {-16, -4, -16, -16, 16, -16, 16};
    uint8_t info[2];
    ldpcfile_outcome outcomes[2];
    float posteriors[14];
    const ldpcfile_output output = {info, 2, outcomes, 2, posteriors, 14};

    ldpcfile_decoder *decoder;
    SUCCEEDS(ldpcfile_decoder_new(code, "posteriors algorithm=spa llr_scale=1", &decoder));
    SUCCEEDS(ldpcfile_decode_f32(decoder, llrs, 14, &output));
    REQUIRE(info[0] == INFO && outcomes[0].verdict == LDPCFILE_VERDICT_RECOVERED && posteriors[1] > 1);
    REQUIRE(outcomes[1].verdict == LDPCFILE_VERDICT_FAILED);
    SUCCEEDS(ldpcfile_decode_i8(decoder, bytes, 7, &output));
    REQUIRE(info[0] == INFO);
    SUCCEEDS(ldpcfile_decode_bits(decoder, &WORD, 1, &output));
    REQUIRE(info[0] == INFO);

    FAILS(ldpcfile_decode_f32(NULL, llrs, 7, &output), BAD_POINTER, "decoder");
    FAILS(ldpcfile_decode_f32(decoder, NULL, 7, &output), BAD_POINTER, "llrs");
    FAILS(ldpcfile_decode_f32(decoder, (const float *)((uintptr_t)llrs + 1), 7, &output), BAD_POINTER, "aligned");
    FAILS(ldpcfile_decode_i8(decoder, NULL, 7, &output), BAD_POINTER, "llrs");
    FAILS(ldpcfile_decode_bits(decoder, NULL, 1, &output), BAD_POINTER, "bits");
    FAILS(ldpcfile_decode_f32(decoder, llrs, 7, NULL), BAD_POINTER, "output");
    FAILS(ldpcfile_decode_f32(decoder, llrs, 8, &output), BAD_LENGTH, "a frame has 7");
    const ldpcfile_output lacking[] = {
        {NULL, 2, outcomes, 2, posteriors, 14}, {info, 2, NULL, 2, posteriors, 14}, {info, 2, outcomes, 2, NULL, 14},
    };
    const ldpcfile_output too_short[] = {
        {info, 1, outcomes, 2, posteriors, 14}, {info, 2, outcomes, 1, posteriors, 14}, {info, 2, outcomes, 2, posteriors, 13},
    };
    const char *names[] = {"info", "outcomes", "posteriors"};
    for (int i = 0; i < 3; i++) {
        FAILS(ldpcfile_decode_f32(decoder, llrs, 14, &lacking[i]), BAD_POINTER, names[i]);
        FAILS(ldpcfile_decode_f32(decoder, llrs, 14, &too_short[i]), BAD_LENGTH, names[i]);
    }
    ldpcfile_decoder_free(decoder);

    SUCCEEDS(ldpcfile_decoder_new(code, NULL, &decoder));
    FAILS(ldpcfile_decode_f32(decoder, llrs, 7, &output), BAD_ARGUMENT, "posteriors");
    ldpcfile_decoder_free(decoder);

    FAILS(ldpcfile_decoder_new(NULL, NULL, &decoder), BAD_POINTER, "code");
    FAILS(ldpcfile_decoder_new(code, "max_iterations=0", &decoder), BAD_ARGUMENT, "from 1 to 10000");
    FAILS(ldpcfile_decoder_new(code, "max_iterations=many", &decoder), BAD_ARGUMENT, "many");
    FAILS(ldpcfile_decoder_new(code, "llr_scale=nan", &decoder), BAD_ARGUMENT, "llr_scale");
    FAILS(ldpcfile_decoder_new(code, "schedule", &decoder), BAD_ARGUMENT, "schedule=NAME");
    FAILS(ldpcfile_decoder_new(code, "engine=frame", &decoder), BAD_ARGUMENT, "circulants");
    ldpcfile_decoder_free(decoder);
}

static void mapping(void) {
    static uint8_t sent[2025];
    static float iq[16200], llrs[16200];
    ldpcfile_modcod *modcod;
    ldpcfile_code *code;
    FAILS(ldpcfile_modcod_new("8psk 1/9", &modcod), BAD_ARGUMENT, "unknown MODCOD");
    FAILS(ldpcfile_code_of_modcod(modcod, &code), BAD_POINTER, "modcod");
    REQUIRE(ldpcfile_modcod_symbols(modcod) == 0);
    SUCCEEDS(ldpcfile_modcod_new("short qpsk 1/2", &modcod));

    // The bits 01 are the point (1, -1) / sqrt(2), whose LLRs at 0 dB are 2 and -2.
    sent[0] = 0x40;
    SUCCEEDS(ldpcfile_map(modcod, sent, 2025, iq, 16200));
    SUCCEEDS(ldpcfile_demap(modcod, iq, 16200, 0.0, llrs, 16200));
    REQUIRE(iq[0] > 0.707 && iq[0] < 0.708 && iq[1] == -iq[0] && llrs[0] > 1.999 && llrs[0] < 2.001 && llrs[1] == -llrs[0]);

    FAILS(ldpcfile_map(modcod, sent, 2024, iq, 16200), BAD_LENGTH, "sent");
    FAILS(ldpcfile_map(modcod, sent, 2025, iq, 8100), BAD_LENGTH, "needs 16200");
    FAILS(ldpcfile_demap(modcod, iq, 16199, 0.0, llrs, 16200), BAD_LENGTH, "iq");
    FAILS(ldpcfile_demap(modcod, iq, 16200, 0.0, NULL, 16200), BAD_POINTER, "llrs");
    FAILS(ldpcfile_demap(modcod, iq, 16200, 1e9, llrs, 16200), BAD_ARGUMENT, "esn0_db");
    ldpcfile_modcod_free(modcod);
}

int main(void) {
    ldpcfile_code *hamming;
    REQUIRE(*ldpcfile_last_error() == 0);
    SUCCEEDS(ldpcfile_code_from_ones(3, 7, ROWS, COLUMNS, 12, NULL, &hamming));
    REQUIRE(ldpcfile_code_info_bits(hamming) == 4 && ldpcfile_code_sent_bits(hamming) == 7);
    bad_codes_are_refused(hamming);
    options_cut_a_code();
    encoding(hamming);
    decoding(hamming);
    mapping();
    ldpcfile_code_free(hamming);
    return EXIT_SUCCESS;
}
