#pragma once

#include <stddef.h>
#include <stdint.h>

/* Aborts on a fault. Its files are in the working folder. */
void try_input(const char *format, const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);
