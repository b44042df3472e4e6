/* Runs the fuzzing target on files, and on every beginning of each. The extension is the format. */
#include "readers.h"

#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    static uint8_t bytes[1 << 16];
    for (int i = 1; i < argc; i++) {
        FILE *file = fopen(argv[i], "rb");
        if (!file)
            return 1;
        size_t size = fread(bytes, 1, sizeof bytes, file);
        fclose(file);
        for (size_t length = 0; length <= size; length++)
            try_input(strrchr(argv[i], '.') + 1, bytes, length);
    }
    return argc > 1 ? 0 : 1;
}
